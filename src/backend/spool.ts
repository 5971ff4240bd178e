// A request's body, gathered whole before a back end sees any of it.
import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describeError } from "../base/errors.ts";
import type { RequestBody } from "../http/downstream.ts";
import { BackendFailure } from "./backend.ts";

const MAX_IN_MEMORY = 64 * 1024;
const READ_SIZE = 128 * 1024;

export interface Spool {
  readonly length: number;
  /**
   * Returns the body from its first byte, each time that it is called. A chunk may reuse the memory of the one before
   * it, so each must have been sent before the next is asked for. New buffers would pile up between collections.
   */
  chunks(): Iterable<Buffer> | AsyncIterable<Buffer>;
  /** Frees the stored body. A reading that has begun goes on, since a script may outlast its client. */
  discard(): void;
}

const spools = new WeakMap<RequestBody, Spool>();

/**
 * Reads a request's whole body. A body is gathered once, and may then be offered to one member after another.
 * Rejects with the body's own `HttpError`, or with a `BackendFailure` if the disk will not take it.
 */
export async function spool(body: RequestBody): Promise<Spool> {
  const spooled = spoolOf(body) ?? (await gather(body));
  spools.set(body, spooled);
  return spooled;
}

/** Returns the stored copy of a body, if it has one. Nothing is then left to read from the body itself. */
export function spoolOf(body: RequestBody): Spool | undefined {
  return spools.get(body);
}

async function gather(body: RequestBody): Promise<Spool> {
  let held: Buffer[] = [];
  let heldLength = 0;
  let length = 0;
  let file: FileHandle | undefined;
  const store = async (): Promise<void> => {
    try {
      file ??= await openNameless();
      await file.appendFile(Buffer.concat(held));
    } catch (error) {
      const cause = `A request's body cannot be stored in ${tmpdir()}: ${describeError(error)}`;
      throw new BackendFailure("unstored", `${cause}. Set TMPDIR to a folder that User may write to`);
    }
    held = [];
    heldLength = 0;
  };
  let readers = 0;
  let isDiscarded = false;
  const discard = (): void => {
    isDiscarded = true;
    if (readers === 0) file?.close().catch(() => undefined);
  };

  try {
    for (let chunk = await body.read(); chunk; chunk = await body.read()) {
      held.push(chunk);
      heldLength += chunk.length;
      length += chunk.length;
      if (heldLength > MAX_IN_MEMORY) await store();
    }
  } catch (error) {
    discard();
    throw error;
  }
  const tail = heldLength === 0 ? [] : [Buffer.concat(held)];
  const stored = file;
  async function* read(from: FileHandle): AsyncGenerator<Buffer> {
    readers++;
    try {
      yield* readBack(from, length - heldLength, tail);
    } finally {
      readers--;
      if (isDiscarded) discard();
    }
  }
  return { length, discard, chunks: () => (stored ? read(stored) : tail) };
}

/** Opens a temporary file and unlinks it, so that no other user can open it and no crash leaves it behind. */
async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `vhostd-${randomUUID()}`);
  const file = await open(path, "ax+", 0o600);
  try {
    await unlink(path);
  } catch (error) {
    await file.close();
    throw error;
  }
  return file;
}

async function* readBack(file: FileHandle, length: number, tail: readonly Buffer[]): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafe(READ_SIZE);
  for (let position = 0; position < length; ) {
    const { bytesRead } = await file.read(buffer, 0, Math.min(READ_SIZE, length - position), position);
    if (bytesRead === 0) throw new Error("the stored body is shorter than it was");
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
  yield* tail;
}
