import type { OutgoingHttpHeaders } from "node:http2";
import { clock } from "../../base/clock.ts";
import type { Response } from "../../http/response.ts";

/** HTTP/2 has none of these (RFC 9113, 8.2.2), and frames the body itself. */
const HOP_BY_HOP =
  /^(connection|keep-alive|proxy-connection|te|transfer-encoding|upgrade|http2-settings|content-length)$/;
/** Node refuses to repeat many names, so repeated fields are joined as a list, apart from those that are no list. */
const KEPT_APART = /^(set-cookie|(www|proxy)-authenticate)$/;

export interface ResponseHeaders {
  readonly headers: OutgoingHttpHeaders;
  /** Before compression. */
  readonly size: number;
  readonly date: string;
}

/** A cached response is sent many times a second. */
const known = new WeakMap<Response, ResponseHeaders>();

export function responseHeaders(response: Response): ResponseHeaders {
  let found = known.get(response);
  if (found?.date !== clock.date) {
    found = convert(response, clock.date);
    known.set(response, found);
  }
  return found;
}

function convert({ status, fields, length }: Response, date: string): ResponseHeaders {
  const values = new Map<string, string[]>();
  let size = 0;
  for (const [written, value] of fields) {
    const name = written.toLowerCase();
    if (HOP_BY_HOP.test(name)) continue;
    // A blank at either end would make the whole response malformed.
    values.set(name, [...(values.get(name) ?? []), value.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "")]);
    size += name.length + value.length;
  }
  const joined = Array.from(values, ([name, list]) => [name, KEPT_APART.test(name) ? list : list.join(", ")]);
  // Node sends no status past 599, which clients are to take for a server's error anyway (RFC 9110, 15).
  const headers: OutgoingHttpHeaders = {
    ":status": status > 599 ? 502 : status,
    date,
    ...Object.fromEntries(joined),
  };
  if (length !== undefined && status !== 204 && status !== 304) headers["content-length"] = `${length}`;
  return { headers, size, date };
}
