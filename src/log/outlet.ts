import { closeSync, constants, fstatSync, openSync, writeSync } from "node:fs";
import { Socket } from "node:net";
import type { Writable } from "node:stream";
import { describeError } from "../base/errors.ts";
import { MIB } from "../base/files.ts";

/** Where a log's lines end up. It never waits: what it cannot take, it refuses. */
export interface Outlet {
  /** Returns what was lost, and why. */
  write(lines: Buffer): Loss | undefined;
  /** Settles once what was taken has been written. */
  close(): Promise<void>;
}

export interface Loss {
  readonly lines: Buffer;
  readonly reason: string;
}

export const MOST_QUEUED = 4 * MIB;
const NEWLINE = 0x0a;

export function streamOutlet(stream: Writable, closesStream: boolean): Outlet {
  let failure: string | undefined;
  stream.on("error", (error) => {
    failure = describeError(error);
  });
  return {
    write(lines) {
      const reason = failure ?? (stream.writableLength > MOST_QUEUED ? "its reader has stalled" : undefined);
      if (reason) return { lines, reason };
      stream.write(lines);
      return undefined;
    },
    close: () =>
      new Promise((resolve) => {
        stream.write("", () => {
          if (closesStream) stream.destroy();
          resolve();
        });
      }),
  };
}

export function fileOutlet(path: string): Outlet {
  const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK } = constants;
  const descriptor = openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK, 0o644);
  if (fstatSync(descriptor).isFIFO())
    return streamOutlet(new Socket({ fd: descriptor, readable: false }), true);
  let endsMidLine = false;
  return {
    write(lines) {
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
    },
    close: async () => closeSync(descriptor),
  };
}
