import { closeSync, constants, fstatSync, openSync, statSync, writeSync } from "node:fs";
import { Socket } from "node:net";
import type { Writable } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { describeError } from "../base/errors.ts";
import { MIB } from "../base/files.ts";

/** Where a log's lines end up. It never waits: what it cannot take, it refuses. */
export interface Sink {
  /** Returns what was lost, and why. */
  write(lines: Buffer): Loss | undefined;
  /** Settles once what was taken has been written, or with what a stalled reader never took. */
  close(): Promise<Loss | undefined>;
  /** Whether a reload should open its path again. */
  needsReopening(): boolean;
}

export interface Loss {
  readonly lines: Buffer;
  readonly reason: string;
}

export const MOST_QUEUED = 4 * MIB;
/** How long a reader has to take the last lines. */
export const CLOSING_MS = 1500;
const NEWLINE = 0x0a;
const STALLED = "its reader has stalled";

export function streamSink(stream: Writable, closesStream: boolean): Sink {
  const queued = new Set<Buffer>();
  let failure: string | undefined;
  stream.on("error", (error) => {
    failure = describeError(error);
  });
  return {
    write(lines) {
      const reason = failure ?? (stream.writableLength > MOST_QUEUED ? STALLED : undefined);
      if (reason) return { lines, reason };
      queued.add(lines);
      stream.write(lines, () => queued.delete(lines));
      return undefined;
    },
    async close() {
      await Promise.race([new Promise((resolve) => stream.write("", resolve)), delay(CLOSING_MS)]);
      const lines = Buffer.concat([...queued]);
      if (closesStream) stream.destroy();
      return lines.length > 0 ? { lines, reason: STALLED } : undefined;
    },
    needsReopening: () => failure !== undefined,
  };
}

/** Standard output or error. Node's stream would end at the first error, though a full disk can be emptied. */
export function standardSink(stream: Writable & { fd: number }): Sink {
  if (!fstatSync(stream.fd).isFile()) return streamSink(stream, false);
  return { write: descriptorWriter(stream.fd), close: async () => undefined, needsReopening: () => false };
}

export function fileSink(path: string): Sink {
  const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK } = constants;
  const descriptor = openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK, 0o644);
  const stats = fstatSync(descriptor);
  if (stats.isFIFO()) {
    const pipe = streamSink(new Socket({ fd: descriptor, readable: false }), true);
    // A second writer on one pipe would tear the lines that the first has queued.
    return { ...pipe, needsReopening: () => pipe.needsReopening() || statSync(path).ino !== stats.ino };
  }
  return {
    write: descriptorWriter(descriptor),
    close: async () => void closeSync(descriptor),
    needsReopening: () => true,
  };
}

function descriptorWriter(descriptor: number): Sink["write"] {
  let endsMidLine = false;
  return (lines) => {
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
  };
}
