// The handler for a URL that has a back end. It only describes the exchange: `Site.deliver` makes it.
import type { Backend, BackendRequest, Balancer } from "../../../backend/backend.ts";
import type { Backends } from "../../../backend/backends.ts";
import type { Eventually } from "../../../base/eventually.ts";
import type { Downstream } from "../../../http/downstream.ts";
import type { Response } from "../../../http/response.ts";
import { appended } from "../../headers/actions.ts";
import { Refusal } from "../../refusal.ts";
import type { Outcome } from "../../request/context.ts";
import type { Forward, ScriptLog } from "../../request/forward.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { toFastCgi } from "../php/php.ts";
import { overriddenError, relay } from "../relay/relay.ts";
import { reverseFields } from "../relay/reverse.ts";
import { backendOf } from "./backend.ts";
import {
  balancerOf,
  type Member,
  memberTarget,
  type Session,
  sessionOf,
  setBalancerVariables,
} from "./balancer.ts";
import { requestFor, viaEntry } from "./request.ts";

export function forwardToBackend(request: InternalRequest, target: ProxyTarget): Outcome | Refusal {
  const forward =
    target.origin.scheme === "balancer"
      ? toBalancer(request, target)
      : toOne(request, target, backendOf(request, target));
  return "send" in forward ? request.forward(forward) : forward;
}

/** Chooses the protocol. */
function toOne(
  request: InternalRequest,
  target: ProxyTarget,
  backend: Backend | Refusal,
): Forward | Outcome | Refusal {
  if (backend instanceof Refusal) return backend;
  if (target.origin.scheme === "fcgi") return toFastCgi(request, target, backend);
  const head = requestFor(request, target);
  return head instanceof Refusal ? head : new HttpForward(request, target, backend, head);
}

function toBalancer(request: InternalRequest, target: ProxyTarget): Forward | Outcome | Refusal {
  const balancer = balancerOf(request, target);
  if (balancer instanceof Refusal) return balancer;
  const forwards = new Map<Member, Forward>();
  for (const member of balancer.members) {
    const forward = toOne(request, memberTarget(target, member), member.backend);
    if (!("send" in forward)) return forward;
    forwards.set(member, forward);
  }
  return new BalancedForward(request, target, balancer, forwards);
}

export class HttpForward implements Forward {
  readonly target: ProxyTarget;
  readonly backend: Backend;
  readonly head: BackendRequest;
  private readonly request: InternalRequest;

  constructor(request: InternalRequest, target: ProxyTarget, backend: Backend, head: BackendRequest) {
    this.request = request;
    this.target = target;
    this.backend = backend;
    this.head = head;
  }

  send(downstream: Downstream, backends: Backends): Promise<Response> {
    return backends.send(this.backend, this.head, downstream);
  }

  finish(response: Response): Outcome | Refusal {
    const { request } = this;
    const { via, overriddenErrors } = request.rules.proxying ?? {};
    // As in Apache, `Vary` is the back end's alone to begin with, whatever a RewriteCond read.
    request.vary = [];
    let fields = reverseFields(request, response.fields);
    if (via === "On" || via === "Full") fields = appended(fields, "Via", viaEntry(request));
    // As in Apache, an error's document has the back end's own status, unless its errors are overridden.
    const status = overriddenErrors ? request.failure?.refusal.status : undefined;
    return overriddenError(request, response) ?? relay(request, response, fields, status);
  }
}

export class BalancedForward implements Forward {
  readonly target: ProxyTarget;
  readonly balancer: Balancer<Member>;
  readonly forwards: ReadonlyMap<Member, Forward>;
  readonly session: Session | undefined;
  private readonly request: InternalRequest;
  private chosen: Forward | undefined = undefined;

  constructor(
    request: InternalRequest,
    target: ProxyTarget,
    balancer: Balancer<Member>,
    forwards: ReadonlyMap<Member, Forward>,
  ) {
    this.request = request;
    this.target = target;
    this.balancer = balancer;
    this.forwards = forwards;
    this.session = sessionOf(request, target);
  }

  send(downstream: Downstream, backends: Backends, log: ScriptLog): Promise<Response> {
    return backends.balance(this.balancer, this.session?.route, (member) => {
      setBalancerVariables(this.request, this.target, this.session, member);
      this.chosen = this.forwards.get(member) as Forward;
      return this.chosen.send(downstream, backends, log);
    });
  }

  finish(response: Response): Eventually<Outcome | Refusal | InternalRequest> {
    return (this.chosen as Forward).finish(response);
  }
}
