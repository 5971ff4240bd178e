// This file writes and parses the records of FastCGI 1.0, for one request at a time. It does no I/O.
import type { Bytes } from "../../base/bytes.ts";
import { HttpError } from "../../http/status.ts";
import { ProtocolError } from "../cgi/head.ts";

const VERSION = 1;
const REQUEST_ID = 1;
const HEADER_LENGTH = 8;
/** This is the most content that fits in a record and needs no padding. */
const MAX_CONTENT = 0xfff8;

const BEGIN_REQUEST = 1;
const END_REQUEST = 3;
const PARAMS = 4;
const STDIN = 5;
const STDOUT = 6;
const STDERR = 7;

/** These are the meanings of an `END_REQUEST` record's `protocolStatus`, from 1 on. */
const REJECTIONS = ["cannot share a connection", "is overloaded", "does not know the responder's role"];

function header(type: number, length: number): Bytes {
  return String.fromCharCode(VERSION, type, 0, REQUEST_ID, length >> 8, length & 0xff, 0, 0);
}

/** These records open a request in the responder's role, without and with the flag that keeps the connection. */
const BEGIN = `${header(BEGIN_REQUEST, 8)}\0\x01\0\0\0\0\0\0`;
const BEGIN_AND_KEEP = `${header(BEGIN_REQUEST, 8)}\0\x01\x01\0\0\0\0\0`;
const END_OF_PARAMS = header(PARAMS, 0);
export const END_OF_STDIN: Bytes = header(STDIN, 0);

function lengthPrefix(length: number): Bytes {
  return length < 0x80
    ? String.fromCharCode(length)
    : String.fromCharCode(0x80 | (length >>> 24), (length >> 16) & 0xff, (length >> 8) & 0xff, length & 0xff);
}

function lengthPrefixes(first: number, second: number): Bytes {
  return (first | second) < 0x80
    ? String.fromCharCode(first, second)
    : lengthPrefix(first) + lengthPrefix(second);
}

/** Returns the records that precede the body. No variable is split between two, since PHP-FPM parses each by itself. */
export function openingRecords(variables: ReadonlyMap<string, Bytes>, keepsConnection = false): Bytes {
  let records = keepsConnection ? BEGIN_AND_KEEP : BEGIN;
  let pairs = "";
  for (const [name, value] of variables) {
    const pair = lengthPrefixes(name.length, value.length) + name + value;
    if (pair.length > MAX_CONTENT) throw new HttpError(431, "A header or the URL is too long for FastCGI.");
    if (pairs.length + pair.length > MAX_CONTENT) {
      records += header(PARAMS, pairs.length) + pairs;
      pairs = "";
    }
    pairs += pair;
  }
  return records + (pairs && header(PARAMS, pairs.length) + pairs) + END_OF_PARAMS;
}

export function stdinRecords(chunk: Buffer): Buffer[] {
  const records: Buffer[] = [];
  for (let start = 0; start < chunk.length; start += MAX_CONTENT) {
    const content = chunk.subarray(start, start + MAX_CONTENT);
    records.push(Buffer.from(header(STDIN, content.length), "latin1"), content);
  }
  return records;
}

export interface Streams {
  stdout(bytes: Bytes): void;
  stderr(bytes: Bytes): void;
}

/** Parses a response. It hands each record's content on as it comes, without waiting for the record's end. */
export class RecordParser {
  /** This becomes true when `END_REQUEST` has come. Nothing after that record is read. */
  hasEnded = false;
  private readonly streams: Streams;
  /** This holds the start of a header, or of an `END_REQUEST`, until the rest comes. */
  private partial: Bytes = "";
  private type = 0;
  private contentLeft = 0;
  private paddingLeft = 0;

  constructor(streams: Streams) {
    this.streams = streams;
  }

  /** Parses the next bytes from the FastCGI server. It throws `ProtocolError` if they are not valid records. */
  feed(received: Bytes): void {
    const bytes = this.partial + received;
    let at = 0;
    while (at < bytes.length && !this.hasEnded) {
      const used = this.step(bytes, at);
      if (used === 0) break;
      at += used;
    }
    this.partial = this.hasEnded ? "" : bytes.slice(at);
  }

  /** Parses the next part of a record, and returns how many bytes that took. It returns 0 if it needs more. */
  private step(bytes: Bytes, at: number): number {
    const available = bytes.length - at;
    if (this.contentLeft === 0 && this.paddingLeft === 0)
      return available < HEADER_LENGTH ? 0 : this.readHeader(bytes, at);
    if (this.contentLeft === 0) {
      const skipped = Math.min(available, this.paddingLeft);
      this.paddingLeft -= skipped;
      return skipped;
    }
    if (this.type === END_REQUEST) return available < this.contentLeft ? 0 : this.readEnd(bytes, at);
    const content = bytes.slice(at, at + this.contentLeft);
    this.contentLeft -= content.length;
    if (this.type === STDOUT) this.streams.stdout(content);
    else this.streams.stderr(content);
    return content.length;
  }

  private readHeader(bytes: Bytes, at: number): number {
    const type = bytes.charCodeAt(at + 1);
    const id = (bytes.charCodeAt(at + 2) << 8) | bytes.charCodeAt(at + 3);
    const length = (bytes.charCodeAt(at + 4) << 8) | bytes.charCodeAt(at + 5);
    if (bytes.charCodeAt(at) !== VERSION)
      throw new ProtocolError(
        bytes.startsWith("HTTP/", at) ? "speaks HTTP, not FastCGI" : "does not speak FastCGI",
      );
    if (id !== REQUEST_ID) throw new ProtocolError(`answered request ${id}, which was never made`);
    if (type !== STDOUT && type !== STDERR && !(type === END_REQUEST && length === 8))
      throw new ProtocolError(`sent a record of type ${type} and ${length} bytes, which no response has`);
    this.type = type;
    this.contentLeft = length;
    this.paddingLeft = bytes.charCodeAt(at + 6);
    return HEADER_LENGTH;
  }

  private readEnd(bytes: Bytes, at: number): number {
    const status = bytes.charCodeAt(at + 4);
    if (status !== 0) throw new ProtocolError(REJECTIONS[status - 1] ?? "rejected the request");
    this.hasEnded = true;
    return this.contentLeft;
  }
}
