import { closeSync, constants, fstatSync, openSync, writeSync } from "node:fs";
import type { Writable } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { describeError } from "../base/errors.ts";
import { MIB } from "../base/files.ts";

/** A sink is where a log's lines end up. It never waits, and refuses what it cannot take. */
export interface Sink {
  /** Writes whole lines, and returns any that were lost, with the reason. */
  write(lines: Buffer): Loss | undefined;
  /** Resolves once all that was taken has been written, or with the lines that a stalled reader never took. */
  close(): Promise<Loss | undefined>;
  /** Restarts the sink's command, if it has one. */
  restart?(): void;
}

export interface Loss {
  readonly lines: Buffer;
  readonly reason: string;
}

export const MAX_QUEUED = 4 * MIB;
/** How long a reader has to take the last lines. */
export const CLOSING_MS = 1500;
export const NEWLINE = 0x0a;
export const STALLED = "its reader has stalled";

/** How long a reader has for the last lines after a second signal to stop. */
const HURRIED_MS = 150;

/** Tracks the waits for readers during a stop, so that a second signal can cut them short. */
class Closing {
  private isHurried = false;
  private readonly waits = new Set<() => void>();

  async wait(milliseconds: number): Promise<void> {
    if (this.isHurried) return delay(Math.min(milliseconds, HURRIED_MS));
    return new Promise((resolve) => {
      const finish = (): void => {
        this.waits.delete(finish);
        resolve();
      };
      this.waits.add(finish);
      setTimeout(finish, milliseconds);
    });
  }

  hurry(): void {
    this.isHurried = true;
    for (const finish of this.waits) setTimeout(finish, HURRIED_MS);
  }
}

export const closing = new Closing();

export function lossOf(chunks: readonly Buffer[], reason: string): Loss | undefined {
  const lines = Buffer.concat(chunks);
  return lines.length > 0 ? { lines, reason } : undefined;
}

export function streamSink(stream: Writable, closesStream: boolean): Sink {
  const queued = new Set<Buffer>();
  let failure: string | undefined;
  stream.on("error", (error) => {
    failure = describeError(error);
  });
  function giveUp(reason: string): Loss | undefined {
    const loss = lossOf([...queued], reason);
    queued.clear();
    return loss;
  }
  return {
    write(lines) {
      if (!failure && stream.writableLength > MAX_QUEUED) return { lines, reason: STALLED };
      queued.add(lines);
      if (failure) return giveUp(failure);
      stream.write(lines, (error) => error || queued.delete(lines));
      return undefined;
    },
    async close() {
      await Promise.race([new Promise((resolve) => stream.write("", resolve)), closing.wait(CLOSING_MS)]);
      if (closesStream) stream.destroy();
      return giveUp(failure ?? STALLED);
    },
  };
}

/** Opens a path to append to. A FIFO that nothing reads fails, rather than waits. */
export function openForAppending(path: string): { descriptor: number; isPipe: boolean } {
  const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK } = constants;
  const descriptor = openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK, 0o644);
  return { descriptor, isPipe: fstatSync(descriptor).isFIFO() };
}

/**
 * Returns a sink that writes synchronously. A stream of Node's would end at the first error, though a full disk can
 * be emptied.
 */
export function descriptorSink(descriptor: number, closesDescriptor: boolean): Sink {
  let endsMidLine = false;
  function write(lines: Buffer): Loss | undefined {
    let written = 0;
    try {
      // A disk that filled up halfway through a line must not spoil the next one too.
      if (endsMidLine) writeSync(descriptor, "\n");
      endsMidLine = false;
      while (written < lines.length) written += writeSync(descriptor, lines, written);
      return undefined;
    } catch (error) {
      endsMidLine ||= written > 0 && lines[written - 1] !== NEWLINE;
      return { lines: lines.subarray(written), reason: describeError(error) };
    }
  }
  return {
    write,
    async close() {
      write(Buffer.alloc(0));
      if (closesDescriptor) closeSync(descriptor);
      return undefined;
    },
  };
}
