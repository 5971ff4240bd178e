// The settings of V8's garbage collector that vhostd changes. Each is set when it is first needed, and never when
// vhostd is a library.
import { isEmbedded } from "./embedded.ts";
import { loadV8 } from "./on-demand.ts";

const flags = new Set<string>();

function setFlag(flag: string): void {
  if (flags.has(flag) || isEmbedded()) return;
  flags.add(flag);
  loadV8().setFlagsFromString(flag);
}

/**
 * Makes V8 grow the heap in small steps. By default it grows to four times what is in use, which is costly with a
 * large cache.
 */
export function keepHeapTight(): void {
  setFlag("--heap-growing-percent=10");
}

/**
 * Stops V8 from allocating straight in the old generation where it has seen most objects survive. If one collection
 * comes while many requests wait for a back end, V8 takes them for long-lived, and every later request then costs
 * about half as much again.
 */
export function disablePretenuring(): void {
  setFlag("--no-allocation-site-pretenuring");
}
