import type { OutgoingHttpHeaders } from "node:http2";
import { clock } from "../../base/clock.ts";
import { obtain } from "../../base/collections.ts";
import { trimmed } from "../../http/fields.ts";
import { HOP_BY_HOP } from "../../http/hop-by-hop.ts";
import { endsAtHead, type Response } from "../../http/response.ts";

/** Node refuses to send these fields twice. They are lists, so their lines can be joined. */
const JOINED = new Set(["content-encoding", "content-language", "if-match", "if-none-match"]);
/** Node refuses to send these fields twice, and they are not lists, so only one line is sent. */
const SINGLE = new Set(
  `access-control-allow-credentials access-control-max-age access-control-request-method age authorization
  content-location content-md5 content-range content-type date dnt etag expires from host if-modified-since if-range
  if-unmodified-since last-modified location max-forwards proxy-authorization range referer retry-after tk
  upgrade-insecure-requests user-agent x-content-type-options`.split(/\s+/),
);

/** nghttp2 adds this overhead to the names and values when it judges whether a block fits `H2MaxHeaderBlockLen`. */
const BLOCK_OVERHEAD = 17;
const FIELD_OVERHEAD = 12;

/** A response's head in the form that `node:http2` takes. */
export interface ResponseHeaders {
  readonly headers: OutgoingHttpHeaders;
  /** The length of the response's own names and values, before compression. */
  readonly size: number;
  /** The size that `H2MaxHeaderBlockLen` limits. */
  readonly blockSize: number;
  readonly date: string;
}

/** A cached response is sent many times a second, and is converted once in each. */
const converted = new WeakMap<Response, ResponseHeaders>();

export function responseHeaders(response: Response): ResponseHeaders {
  let found = converted.get(response);
  if (found?.date !== clock.date) {
    found = convert(response, clock.date);
    converted.set(response, found);
  }
  return found;
}

function convert({ status, fields, length }: Response, date: string): ResponseHeaders {
  // Node sends no status past 599, which clients are to take for a server's error anyway (RFC 9110, 15).
  const lines = new Map([[":status", [`${status > 599 ? 502 : status}`]]]);
  let size = 0;
  for (const [written, value] of fields) {
    const name = written.toLowerCase();
    if (HOP_BY_HOP.has(name) || name === "content-length") continue;
    // A blank at either end would make the whole response malformed.
    obtain(lines, name, () => []).push(trimmed(value, 0));
    size += name.length + value.length;
  }
  if (!lines.has("date")) lines.set("date", [date]);
  if (length !== undefined && !endsAtHead(status)) lines.set("content-length", [`${length}`]);

  let blockSize = BLOCK_OVERHEAD;
  const entries = Array.from(lines, ([name, values]) => {
    const sent = sendable(name, values);
    for (const value of sent) blockSize += FIELD_OVERHEAD + name.length + value.length;
    return [name, sent.length === 1 ? sent[0] : sent];
  });
  return { headers: Object.fromEntries(entries), size, blockSize, date };
}

/** Returns the lines of one field that are sent. Where only one may be, it is the one that browsers would obey. */
function sendable(name: string, values: string[]): string[] {
  if (JOINED.has(name)) return [values.join(", ")];
  if (!SINGLE.has(name)) return values;
  return name === "content-type" ? values.slice(-1) : values.slice(0, 1);
}
