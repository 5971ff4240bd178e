import { isUtf8 } from "node:buffer";

/**
 * A string with one character for each byte. Requests and file names need not be UTF-8, so they
 * stay in this form from the socket to the disk, and become text only to be shown.
 */
export type Bytes = string;

const NOT_ASCII = /[\u0080-\uffff]/;

export function isAscii(text: string): boolean {
  return !NOT_ASCII.test(text);
}

export function toBytes(text: string): Bytes {
  return isAscii(text) ? text : Buffer.from(text).toString("latin1");
}

/** Reads bytes as UTF-8 where they are that, and as Latin-1 otherwise. */
export function toText(bytes: Bytes): string {
  if (isAscii(bytes)) return bytes;
  const buffer = Buffer.from(bytes, "latin1");
  return isUtf8(buffer) ? buffer.toString() : bytes;
}

/** Returns the form in which `node:fs` takes a path without encoding it again. */
export function fsPath(path: Bytes): string | Buffer {
  return isAscii(path) ? path : Buffer.from(path, "latin1");
}

/**
 * Returns a flat copy of a string. In V8, one that was cut or joined only points to others, and is slower to compare.
 */
export function copyOf(bytes: Bytes): Bytes {
  return Buffer.from(bytes, "latin1").toString("latin1");
}

/** Converts only ASCII letters to lower case. `toLowerCase` would also change the bytes of UTF-8. */
export function asciiLower(text: Bytes): Bytes {
  return text.replace(/[A-Z]+/g, (run) => run.toLowerCase());
}

export function asciiUpper(text: Bytes): Bytes {
  return text.replace(/[a-z]+/g, (run) => run.toUpperCase());
}
