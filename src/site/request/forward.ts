import type { Backends } from "../../backend/backends.ts";
import type { Bytes } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Downstream } from "../../http/downstream.ts";
import type { Request } from "../../http/request.ts";
import type { Response } from "../../http/response.ts";
import type { Refusal } from "../refusal.ts";
import type { Outcome } from "./context.ts";
import type { InternalRequest } from "./internal-request.ts";

/** Takes what a script writes to its error stream. */
export type ScriptLog = (text: Bytes) => void;

/**
 * The phases' decision that a back end is to answer. They may run many times, and for `explain` too, so they
 * only describe the exchange. `Site.deliver` alone acts on it.
 */
export interface Forward {
  /** Whether it takes the request's body even as an error's document, as a script does. */
  readonly takesRefusedBody?: boolean;
  /** Called once. Rejects with a `BackendFailure`, or with the `HttpError` of the client's body. */
  send(downstream: Downstream, backends: Backends, log: ScriptLog): Promise<Response>;
  /**
   * What the client gets of the back end's response: an outcome that takes charge of its body, an error, or
   * an internal redirect. It is a phase, so it may be started again.
   */
  finish(response: Response): Eventually<Outcome | Refusal | InternalRequest>;
}

export interface Forwarding {
  readonly forward: Forward;
  /** The round that decided it. */
  readonly request: InternalRequest;
}

/** A body that was refused for its own sake, or that the client has not begun to send, goes to no error's document. */
export function takesBody({ forward, request: { failure } }: Forwarding, request: Request): boolean {
  if (!failure) return true;
  return forward.takesRefusedBody === true && failure.refusal.status !== 413 && !request.expectsContinue;
}
