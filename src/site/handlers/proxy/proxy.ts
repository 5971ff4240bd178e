// The handler for a URL that has a back end. It only describes the exchange: `Site.respond` makes it.

import { type Backend, type BackendRequest, type Balancer, formatAddress } from "../../../backend/backend.ts";
import type { Backends } from "../../../backend/backends.ts";
import { formatHead } from "../../../backend/http/request-head.ts";
import { toText } from "../../../base/bytes.ts";
import type { Downstream } from "../../../http/downstream.ts";
import { methodBit } from "../../../http/methods.ts";
import type { Response } from "../../../http/response.ts";
import { appended } from "../../headers/actions.ts";
import { targetOfHandler } from "../../map/proxy/handler.ts";
import { Refusal } from "../../refusal.ts";
import {
  type BackendDescription,
  type ContentHandler,
  type Forward,
  type ForwardDescription,
  type HandlerResult,
  isForward,
  type Reply,
  type ScriptLog,
} from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { handlerOf, isProxyHandler } from "../../rules/handler.ts";
import { optionsReply } from "../default.ts";
import { toFastCgi } from "../php/php.ts";
import { overriddenError, relay } from "../relay/reply.ts";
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

const OPTIONS = methodBit("OPTIONS");

/** The handler for a URL that `ProxyPass` or the flag `P` has given a back end. */
const URL_HANDLER: ContentHandler = {
  runsFile: false,
  handle: (request) =>
    isLastHop(request) ? optionsReply(request) : forwardTo(request, request.proxy as ProxyTarget),
};

/** Returns the handler for a URL that has a back end, or for a file that `SetHandler proxy:…` gives to one. */
export function proxyHandler(request: InternalRequest): ContentHandler | undefined {
  if (request.proxy) return URL_HANDLER;
  const named = handlerOf(request);
  if (!isProxyHandler(named)) return undefined;
  return {
    runsFile: true,
    handle: (handled) => {
      const target = targetOfHandler(handled, named);
      return target instanceof Refusal ? target : forwardTo(handled, target);
    },
  };
}

/** With `Max-Forwards: 0`, an `OPTIONS` request asks about the proxy itself. */
function isLastHop({ method, inputs }: InternalRequest): boolean {
  return method === OPTIONS && inputs.header("max-forwards") === "0";
}

function forwardTo(request: InternalRequest, target: ProxyTarget): HandlerResult {
  if (target.origin.scheme === "balancer") return toBalancer(request, target);
  return toOne(request, target, backendOf(request, target));
}

function describeTarget(
  { directive, at, url }: ProxyTarget,
  backends: readonly BackendDescription[],
  balancing?: string,
): ForwardDescription {
  return { directive, at, url: toText(url), balancing, backends };
}

/** Chooses the protocol. */
function toOne(
  request: InternalRequest,
  target: ProxyTarget,
  backend: Backend | Refusal,
): Forward | Reply | Refusal {
  if (backend instanceof Refusal) return backend;
  if (target.origin.scheme === "fcgi") return toFastCgi(request, target, backend);
  const head = requestFor(request, target);
  return head instanceof Refusal ? head : new HttpForward(request, target, backend, head);
}

function toBalancer(request: InternalRequest, target: ProxyTarget): Forward | Reply | Refusal {
  const balancer = balancerOf(request, target);
  if (balancer instanceof Refusal) return balancer;
  const forwards = new Map<Member, Forward>();
  for (const member of balancer.members) {
    const forward = toOne(request, memberTarget(target, member), member.backend);
    if (!isForward(forward)) return forward;
    forwards.set(member, forward);
  }
  return new BalancedForward(request, target, balancer, forwards);
}

class HttpForward implements Forward {
  readonly target: ProxyTarget;
  readonly backend: Backend;
  readonly head: BackendRequest;
  readonly request: InternalRequest;

  constructor(request: InternalRequest, target: ProxyTarget, backend: Backend, head: BackendRequest) {
    this.request = request;
    this.target = target;
    this.backend = backend;
    this.head = head;
  }

  send(downstream: Downstream, backends: Backends): Promise<Response> {
    return backends.send(this.backend, this.head, downstream);
  }

  receive(response: Response): Reply | Refusal {
    const { request } = this;
    const { via, overriddenErrors } = request.rules.proxying ?? {};
    // As in Apache, `Vary` is the back end's alone to begin with, whatever a RewriteCond read.
    request.vary = [];
    let fields = reverseFields(request, response.fields);
    if (via === "On" || via === "Full") fields = appended(fields, "Via", viaEntry(request));
    // As in Apache, an error's document has the back end's own status, unless its errors are overridden.
    const status = overriddenErrors ? request.failure?.refusal.status : undefined;
    return overriddenError(request, response) ?? relay(response, fields, status);
  }

  describe(): ForwardDescription {
    const { address, tls, timeoutMs, reusesConnections } = this.backend;
    const head = formatHead(this.head, reusesConnections && !this.head.closesConnection);
    const request = head.split("\r\n").slice(0, -1).map(toText);
    return describeTarget(this.target, [
      { address: formatAddress(address), tls, timeoutMs, role: undefined, request },
    ]);
  }
}

class BalancedForward implements Forward {
  readonly target: ProxyTarget;
  readonly balancer: Balancer<Member>;
  readonly forwards: ReadonlyMap<Member, Forward>;
  readonly session: Session | undefined;
  readonly defaultBodyLimit: number | undefined;
  readonly request: InternalRequest;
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
    this.defaultBodyLimit = [...forwards.values()].find((each) => each.defaultBodyLimit)?.defaultBodyLimit;
    this.session = sessionOf(request, target);
  }

  send(downstream: Downstream, backends: Backends, log: ScriptLog): Promise<Response> {
    return backends.balance(this.balancer, this.session?.route, (member) => {
      setBalancerVariables(this.request, this.target, this.session, member);
      this.chosen = this.forwards.get(member) as Forward;
      return this.chosen.send(downstream, backends, log);
    });
  }

  receive(response: Response): Reply | Refusal | InternalRequest {
    return (this.chosen as Forward).receive(response);
  }

  describe(): ForwardDescription {
    const { balancer, session } = this;
    const members = [...this.forwards].flatMap(([member, forward]) =>
      forward.describe().backends.map((backend) => ({ ...backend, role: roleOf(member, session) })),
    );
    const sticky = session ? `, unless one has the route ${toText(session.route)}, from ${session.name}` : "";
    return describeTarget(
      this.target,
      members,
      `a member is chosen ${balancer.method.replace("by", "by ")}${sticky}`,
    );
  }
}

function roleOf(
  { isDisabled, isDraining, reserve, loadFactor, route }: Member,
  session: Session | undefined,
): string {
  if (isDisabled) return "disabled";
  if (route && route === session?.route) return "has this session";
  return isDraining ? "draining" : (reserve ?? `load factor ${loadFactor}`);
}
