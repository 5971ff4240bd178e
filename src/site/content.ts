// The bytes of a file or a page, in the form in which a handler passes them on.
import { isUtf8 } from "node:buffer";
import { hash } from "node:crypto";
import type { StreamBody } from "../http/response.ts";

interface ContentVersion {
  /** The text of the ETag. */
  readonly tag: string;
  /** The modification time in whole seconds, or 0 for a page that the server made. */
  readonly modified: number;
  /** Whether the bytes may be labelled as UTF-8. */
  readonly isUtf8: boolean;
}

/** A small file or a page, held in memory. */
export interface Content extends ContentVersion {
  readonly bytes: Buffer;
}

/** An open file that is too large to hold in memory. Whoever takes it must close it. */
export interface LargeFile extends ContentVersion {
  readonly descriptor: number;
  readonly size: number;
  /** A key that no other bytes have. It is undefined for a file that changed too lately to be told from its next version. */
  readonly version: string | undefined;
  /** Returns whether nobody has written to the file since it was opened. */
  isIntact(): boolean;
  /** Reads the file from start to end. It throws if the file changes meanwhile. */
  chunks(): AsyncIterable<Buffer>;
  close(): void;
}

export type Opened = Content | LargeFile;

export function digest(data: Buffer | string): string {
  return hash("sha256", data, "base64url").slice(0, 22);
}

/** Returns whether the bytes are UTF-8 text. ISO-2022-JP is valid UTF-8 too, so it is told by its escape sequence. */
export function isUtf8Text(bytes: Buffer): boolean {
  return isUtf8(bytes) && !bytes.includes("\x1b$");
}

export function contentOf(bytes: Buffer, modified = 0): Content {
  return { bytes, tag: digest(bytes), modified, isUtf8: isUtf8Text(bytes) };
}

export function sizeOf(file: Opened): number {
  return "bytes" in file ? file.bytes.length : file.size;
}

/** Returns a large file as a stream, which takes charge of it. */
export function asStream(file: LargeFile): StreamBody {
  return { chunks: file.chunks(), length: file.size, discard: () => file.close() };
}

/** Closes a file whose bytes will not be sent. */
export function release(file: Opened): void {
  if ("close" in file) file.close();
}
