// One timer enforces every back-end deadline in the process, so that a request sets no timer of its own.
// It also closes idle connections when their file descriptors are needed for clients.
import { clock } from "../base/clock.ts";
import { DESCRIPTOR_LIMIT, probeDescriptors } from "../base/descriptors.ts";

const SWEEP_MS = 100;
/** The most idle connections that the process keeps, to all back ends together. */
const MAX_IDLE = Math.min(4096, (DESCRIPTOR_LIMIT ?? 1024) / 4);
/** After the process has run out of descriptors, no connection stays idle for this long. */
const SHORTAGE_MS = 10_000;

/** A connection or a call that has a deadline. */
export interface Timed {
  /** When `expire` is due, on `clock.now`. */
  readonly deadline: number;
  /** This is true for an idle connection, which may be expired early. */
  readonly isIdle?: boolean;
  expire(): void;
}

const watched = new Set<Timed>();
let timer: NodeJS.Timeout | undefined;
let shortageEnds = 0;

/** Has `timed` expired whenever its deadline has passed, until `unwatch` is called. */
export function watch(timed: Timed): void {
  watched.add(timed);
  timer ??= setInterval(sweep, SWEEP_MS).unref();
}

export function unwatch(timed: Timed): void {
  watched.delete(timed);
}

/** Closes every idle connection because descriptors have run out. Returns whether there was one. */
export function freeDescriptors(): boolean {
  shortageEnds = clock.now + SHORTAGE_MS;
  const idle = [...watched].filter(({ isIdle }) => isIdle);
  for (const connection of idle) connection.expire();
  return idle.length > 0;
}

function sweep(): void {
  clock.tick();
  const maxIdle = clock.now < shortageEnds ? 0 : MAX_IDLE;
  let idle = 0;
  for (const timed of watched)
    if (timed.deadline <= clock.now || (timed.isIdle && ++idle > maxIdle)) timed.expire();
  // Out of descriptors, libuv drops new clients and reports nothing, so only a probe can tell.
  if (idle > 0 && probeDescriptors()) freeDescriptors();
  if (watched.size > 0) return;
  clearInterval(timer);
  timer = undefined;
}
