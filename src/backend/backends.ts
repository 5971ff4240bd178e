import type { Downstream } from "../http/downstream.ts";
import type { Response } from "../http/response.ts";
import type { Transport } from "../transport/transport.ts";
import type { Backend, BackendRequest, Balancer, BalancerMember } from "./backend.ts";

/** One back end, as this process has found it. */
export interface Health {
  readonly address: string;
  readonly isUp: boolean;
  readonly requests: number;
  readonly failures: number;
  /** Requests under way, and connections that wait for one. */
  readonly busy: number;
  readonly idle: number;
  readonly lastFailure: string | undefined;
}

/** One configuration's ways to its back ends. Every promise may reject with a `BackendFailure`. */
export interface Backends {
  /** The response has none of the fields that frame its body or steer the connection. */
  send(backend: Backend, request: BackendRequest, downstream: Downstream): Promise<Response>;
  /** Tries members until one can be reached. `route` is a sticky session's. */
  balance<Member extends BalancerMember>(
    balancer: Balancer<Member>,
    route: string | undefined,
    send: (member: Member) => Promise<Response>,
  ): Promise<Response>;
  /** A new connection, for a protocol other than HTTP. */
  connect(backend: Backend): Promise<Transport>;
  health(): Health[];
}
