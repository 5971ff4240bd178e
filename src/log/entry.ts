import type { Bytes } from "../base/bytes.ts";
import type { RequestContext } from "../site/context.ts";
import type { Match } from "../vhost/match.ts";

/** A request that has been answered, as the access logs see it. */
export interface Entry {
  readonly context: RequestContext;
  readonly rule: Match["rule"];
  readonly status: number;
  /** Bytes of the body. */
  readonly sent: number;
  /** When the request was whole, on `clock.now`. */
  readonly started: number;
  /** The response's head, for the formats that quote from it. */
  head(): Bytes;
}
