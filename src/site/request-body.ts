// What becomes of a request's body: a back end takes it, or it is read and dropped.
import type { Eventually } from "../base/eventually.ts";
import { BodyTooLarge } from "../http/body.ts";
import type { Downstream, RequestBody } from "../http/downstream.ts";
import { DEFAULT_BODY_LIMIT } from "../http/limits.ts";
import type { Request } from "../http/request.ts";
import { HttpError } from "../http/status.ts";
import type { Decision } from "./phases.ts";
import type { RequestContext } from "./request/context.ts";
import { type Forward, isForward } from "./request/handler.ts";

/**
 * Returns whether a back end takes the body. An error document gets no body that was refused for its size, or that
 * the client has not begun to send.
 */
export function takesBody(decision: Decision, { expectsContinue }: Request): decision is Forward {
  if (!isForward(decision)) return false;
  const { failure } = decision.request;
  return (
    !failure || (decision.takesRefusedBody === true && failure.refusal.status !== 413 && !expectsContinue)
  );
}

/** Returns the most bytes that the body may have, or 0 for any number. A request that a guard refused keeps that refusal. */
export function bodyLimit(decision: Decision, { request, original }: RequestContext): number {
  if (takesBody(decision, request))
    return decision.request.rules.limitRequestBody ?? decision.defaultBodyLimit ?? 0;
  return original?.isAdmitted ? (original.rules.limitRequestBody ?? DEFAULT_BODY_LIMIT) : 0;
}

/**
 * Reads a body and drops it, so that the connection can serve another request. It stops at `limit`, and the connection
 * then closes after the response. It returns the error if the body is malformed, too slow or broken off.
 */
export async function dropBody(body: RequestBody, limit: number): Promise<HttpError | undefined> {
  body.limit = limit;
  try {
    let next: Eventually<Buffer | undefined>;
    do next = body.read();
    while (next instanceof Promise ? await next : next);
    return undefined;
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    return error instanceof BodyTooLarge ? undefined : error;
  }
}

/** Returns the client's side of a request as a back end sees it once the body is spent. */
export function withoutBody(downstream: Downstream): Downstream {
  return {
    body: undefined,
    earlierRequests: downstream.earlierRequests,
    get hasLeft() {
      return downstream.hasLeft;
    },
    get onLeave() {
      return downstream.onLeave;
    },
    set onLeave(callback) {
      downstream.onLeave = callback;
    },
  };
}
