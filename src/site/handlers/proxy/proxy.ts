// The handler for a URL that has a back end. It only describes the exchange: `Site.respond` makes it.

import type { Backend, Balancer } from "../../../backend/backend.ts";
import type { Backends } from "../../../backend/backends.ts";
import { toText } from "../../../base/bytes.ts";
import type { Downstream } from "../../../http/downstream.ts";
import { methodBit } from "../../../http/methods.ts";
import type { Field, Response } from "../../../http/response.ts";
import { targetOfHandler } from "../../map/proxy/handler.ts";
import { Refusal } from "../../refusal.ts";
import {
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
import { backendOf } from "./backend.ts";
import {
  balancerOf,
  type Member,
  memberTarget,
  type StickySession,
  sessionOf,
  setBalancerVariables,
} from "./balancer.ts";
import { defaultBodyLimit, ProxyForward } from "./forward.ts";
import { forwardedFields, needsLength, requestFor } from "./request.ts";
import { uwsgiRequestFor } from "./uwsgi.ts";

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

/** Returns whether the request is an `OPTIONS` with `Max-Forwards: 0`, which asks about the proxy itself. */
function isLastHop({ method, inputs }: InternalRequest): boolean {
  return method === OPTIONS && inputs.header("max-forwards") === "0";
}

function forwardTo(request: InternalRequest, target: ProxyTarget): HandlerResult {
  if (target.origin.scheme === "balancer") return toBalancer(request, target);
  return toOne(request, target, backendOf(request, target));
}

/** Returns the forward to one back end, in the protocol that its URL names. */
function toOne(
  request: InternalRequest,
  target: ProxyTarget,
  backend: Backend | Refusal,
): Forward | Reply | Refusal {
  if (backend instanceof Refusal) return backend;
  if (target.origin.scheme === "fcgi") return toFastCgi(request, target, backend);
  if (target.origin.scheme === "uwsgi") {
    const head = uwsgiRequestFor(request, target);
    return head instanceof Refusal ? head : new ProxyForward(request, target, backend, head);
  }
  const fields = forwardedFields(request);
  if (fields instanceof Refusal) return fields;
  return new ProxyForward(request, target, backend, requestFor(request, target, fields));
}

/**
 * Forwards a request to a balancer. An HTTP member's request is built only if that member is chosen. A FastCGI or
 * uwsgi member's is built here, because building it may refuse the request or wait for a lookup, which only a phase
 * can do.
 */
function toBalancer(request: InternalRequest, target: ProxyTarget): Forward | Reply | Refusal {
  const balancer = balancerOf(request, target);
  if (balancer instanceof Refusal) return balancer;
  const scripts = new Map<Member, Forward>();
  for (const member of balancer.members) {
    if (member.origin.scheme !== "fcgi" && member.origin.scheme !== "uwsgi") continue;
    const forward = toOne(request, memberTarget(target, member), member.backend);
    if (!isForward(forward)) return forward;
    scripts.set(member, forward);
  }
  const fields = scripts.size < balancer.members.length ? forwardedFields(request) : [];
  return fields instanceof Refusal ? fields : new BalancedForward(request, target, balancer, scripts, fields);
}

/** A request for whichever member of a balancer is chosen when it is sent. */
class BalancedForward implements Forward {
  readonly request: InternalRequest;
  readonly defaultBodyLimit: number | undefined;
  private readonly target: ProxyTarget;
  private readonly balancer: Balancer<Member>;
  /** The forwards to the FastCGI and uwsgi members. */
  private readonly scripts: ReadonlyMap<Member, Forward>;
  /** The fields that any HTTP member gets. */
  private readonly fields: readonly Field[];
  private readonly session: StickySession | undefined;
  private chosen: Forward | undefined = undefined;

  constructor(
    request: InternalRequest,
    target: ProxyTarget,
    balancer: Balancer<Member>,
    scripts: ReadonlyMap<Member, Forward>,
    fields: readonly Field[],
  ) {
    this.request = request;
    this.target = target;
    this.balancer = balancer;
    this.scripts = scripts;
    this.fields = fields;
    this.session = sessionOf(request, target);
    this.defaultBodyLimit = defaultBodyLimit(request, needsLength(request));
    for (const script of scripts.values()) this.defaultBodyLimit ??= script.defaultBodyLimit;
  }

  private forwardTo(member: Member): Forward {
    const { request } = this;
    const target = memberTarget(this.target, member);
    return (
      this.scripts.get(member) ??
      new ProxyForward(request, target, member.backend, requestFor(request, target, this.fields))
    );
  }

  send(downstream: Downstream, backends: Backends, log: ScriptLog): Promise<Response> {
    return backends.balance(this.balancer, this.session?.route, (member) => {
      setBalancerVariables(this.request, this.target, this.session, member);
      this.chosen = this.forwardTo(member);
      return this.chosen.send(downstream, backends, log);
    });
  }

  receive(response: Response): Reply | Refusal | InternalRequest {
    return (this.chosen as Forward).receive(response);
  }

  describe(): ForwardDescription {
    const { balancer, session } = this;
    const { directive, at, url } = this.target;
    const backends = balancer.members.flatMap((member) =>
      this.forwardTo(member)
        .describe()
        .backends.map((backend) => ({ ...backend, role: roleOf(member, session) })),
    );
    const sticky = session ? `, unless one has the route ${toText(session.route)}, from ${session.name}` : "";
    const balancing = `a member is chosen ${balancer.method.replace("by", "by ")}${sticky}`;
    return { directive, at, url: toText(url), balancing, backends };
  }
}

/** Returns the words in which `explain` shows a member's part in its balancer. */
function roleOf(
  { isDisabled, isDraining, reserve, loadFactor, route }: Member,
  session: StickySession | undefined,
): string {
  if (isDisabled) return "disabled";
  if (route && route === session?.route) return "has this session";
  return isDraining ? "draining" : (reserve ?? `load factor ${loadFactor}`);
}
