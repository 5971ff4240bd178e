import type { Eventually } from "../base/eventually.ts";
import { HttpError } from "./status.ts";

/** A request's body. No more of it is taken from the client than has been asked for. */
export interface RequestBody {
  /** The `Content-Length`, if the client sent one. */
  readonly length: number | undefined;
  /** The most bytes that it may have, or 0 for any number. Set it before the first `read`. */
  limit: number;
  /**
   * The next bytes, or undefined once the body has ended whole. The first call answers `Expect: 100-continue`.
   * A body that is malformed, too large, too slow or broken off throws an `HttpError`, or rejects with one.
   */
  read(): Eventually<Buffer | undefined>;
}

/** The client's side of one request, for a handler that takes its time. */
export interface Downstream {
  readonly body: RequestBody | undefined;
  /** How many requests the client's connection carried before this one. */
  readonly earlierRequests?: number;
  readonly hasLeft: boolean;
  /** The listener calls this if the client leaves before there is a response. After that, it discards the response instead. */
  onLeave: (() => void) | undefined;
}

/** The status that is logged when a client leaves before its response. It is nginx's, so log readers know it. */
export const CLIENT_LEFT = 499;

export class ClientLeft extends HttpError {
  constructor() {
    super(CLIENT_LEFT, "The client left before it had a response.");
  }
}
