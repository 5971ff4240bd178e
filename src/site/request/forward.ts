import type { Backends } from "../../backend/backends.ts";
import type { Bytes } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Downstream } from "../../http/downstream.ts";
import type { Response } from "../../http/response.ts";
import type { Outcome } from "./context.ts";
import type { Refusal } from "./refusal.ts";
import type { Round } from "./round.ts";

/** Takes what a script writes to its error stream. */
export type ScriptLog = (text: Bytes) => void;

/**
 * The phases' decision that a back end is to answer. They may run many times, and for `explain` too, so they
 * only describe the exchange. `Site.deliver` alone acts on it.
 */
export interface Forward {
  /** Called once. Rejects with a `BackendFailure`, or with the `HttpError` of the client's body. */
  send(downstream: Downstream, backends: Backends, log: ScriptLog): Promise<Response>;
  /**
   * What the client gets of the back end's response: an outcome that takes charge of its body, an error, or
   * an internal redirect. It is a phase, so it may be started again.
   */
  finish(response: Response): Eventually<Outcome | Refusal | Round>;
}

export interface Forwarding {
  readonly forward: Forward;
  /** The round that decided it. */
  readonly round: Round;
}
