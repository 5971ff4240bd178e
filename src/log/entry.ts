import type { Bytes } from "../base/bytes.ts";
import type { RequestContext } from "../site/request/context.ts";
import type { Match } from "../vhost/match.ts";

/** A request that has had its response, as the access logs see it. */
export interface LogEntry {
  readonly context: RequestContext;
  readonly rule: Match["rule"];
  readonly status: number;
  /** The number of bytes of the body that were sent. */
  readonly sent: number;
  /** The size of the request as it was read. `bytesOut` is that of the response, with its head. */
  readonly bytesIn: number;
  readonly bytesOut: number;
  /** How many requests the connection carried before this one. */
  readonly earlierRequests: number;
  /** What became of the connection. */
  readonly ending: "kept" | "closed" | "aborted";
  /** The value of `clock.now` when the request had been read. */
  readonly started: number;
  /** Returns the response's head, for the formats that quote from it. */
  head(): Bytes;
}

/** Writes a line of an access log, or a part of one. */
export type Render = (entry: LogEntry) => Bytes;
