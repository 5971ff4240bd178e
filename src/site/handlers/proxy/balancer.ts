// `balancer://`: the members that a request may go to, and the one that its session asks for.
import type { Balancer, BalancerMember } from "../../../backend/backend.ts";
import type { Bytes } from "../../../base/bytes.ts";
import { obtain } from "../../../base/collections.ts";
import type { Server } from "../../../config/model/config.ts";
import { type ProxyOrigin, type ProxyWorker, parseOrigin, splitOrigin } from "../../../config/model/proxy.ts";
import type { Proxying, ProxyParameters } from "../../../config/model/rules/proxy.ts";
import { membersOf } from "../../map/proxy/workers.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { backendOf } from "./backend.ts";

export interface Member extends BalancerMember {
  readonly worker: ProxyWorker;
  readonly origin: ProxyOrigin;
}

/** As in Apache, a member that has failed is left alone for a minute. */
const RETRY_MS = 60_000;
/** Under `ProxyPreserveHost`, each name that clients send makes another balancer of `https://` members. */
const MAX_VARIANTS = 64;

/** A balancer's counts live in its object, so all the requests that would build the same one must share it. */
const balancers = new WeakMap<ProxyWorker, Map<string, Balancer<Member>>>();

/** The latest balancer for each line's parameters, with the server and the rules that it was built from. */
const latest = new WeakMap<
  ProxyParameters,
  { server: Server; proxying: Proxying | undefined; balancer: Balancer<Member> }
>();

export function balancerOf(request: InternalRequest, target: ProxyTarget): Balancer<Member> | Refusal {
  const { server } = request;
  const { proxying } = request.rules;
  const name = `balancer://${target.origin.authority}`;
  const known = latest.get(target.parameters);
  if (known?.server === server && known.proxying === proxying && known.balancer.name === name)
    return known.balancer;
  const balancer = buildBalancer(request, target, name);
  if (balancer instanceof Refusal) return balancer;
  const dependsOnHost = proxying?.preservesHost && balancer.members.some(({ backend }) => backend.tls);
  if (!dependsOnHost) latest.set(target.parameters, { server, proxying, balancer });
  return balancer;
}

function buildBalancer(
  request: InternalRequest,
  target: ProxyTarget,
  name: string,
): Balancer<Member> | Refusal {
  const workers = membersOf(request.server.lists.proxy, name);
  const members: Member[] = [];
  for (const worker of workers) {
    const member = memberOf(request, target, worker);
    if (member instanceof Refusal) return member;
    members.push(member);
  }
  if (!workers[0])
    return new Refusal(503, `${name} has no BalancerMember`, [], { module: "proxy", at: target.at });
  const { method = "byrequests", forbidsFailover, failsOnStatus } = target.parameters;
  const variants = obtain(balancers, workers[0], () => new Map<string, Balancer<Member>>());
  if (variants.size > MAX_VARIANTS) variants.clear();
  const traits = members.map(
    ({ backend }) =>
      `${backend.timeoutMs} ${backend.tls ? identityOf(request) + backend.tls.serverName : ""}`,
  );
  const key = `${method} ${forbidsFailover} ${failsOnStatus} ${traits}`;
  return obtain(variants, key, () => ({ name, method, members, forbidsFailover, failsOnStatus }));
}

const identities = new WeakMap<object, string>();
let identified = 0;

/** Returns a text that tells one set of `SSLProxy…` lines from another. */
function identityOf({ rules }: InternalRequest): string {
  return obtain(identities, rules.proxying?.tls ?? rules, () => `${identified++}/`);
}

function memberOf(request: InternalRequest, target: ProxyTarget, worker: ProxyWorker): Member | Refusal {
  const origin = obtain(origins, worker, () => parseOrigin(splitOrigin(worker.name)[0]) as ProxyOrigin);
  const backend = backendOf(request, memberTarget(target, { worker, origin }), RETRY_MS);
  if (backend instanceof Refusal) return backend;
  const { loadFactor = 1, reserve, isDraining, isDisabled, set, route } = worker.parameters;
  return { worker, origin, backend, loadFactor, reserve, isDraining, isDisabled, set, route };
}

const origins = new WeakMap<ProxyWorker, ProxyOrigin>();

/** Returns the target with a member's URL in place of `balancer://NAME`. */
export function memberTarget(
  target: ProxyTarget,
  { worker, origin }: Pick<Member, "worker" | "origin">,
): ProxyTarget {
  const rest = target.path || "/";
  const path = splitOrigin(worker.name)[1] + rest;
  return { ...target, url: worker.name + rest, origin, path, parameters: worker.parameters };
}

export interface StickySession {
  /** The name of the cookie or the URL's parameter that holds the session. */
  readonly name: string;
  readonly route: Bytes;
}

/** Returns the request's sticky session. One in the URL wins over one in a cookie. */
export function sessionOf(
  request: InternalRequest,
  { path, parameters }: ProxyTarget,
): StickySession | undefined {
  const { stickySession, semicolonEndsRoute } = parameters;
  if (!stickySession) return undefined;
  const { cookie, parameter } = stickySession;
  const inUrl = valueAfter(
    `${path}?${request.readQuery() ?? ""}`,
    parameter,
    /[/;?&]/,
    semicolonEndsRoute ? /[;?&]/ : /[?&]/,
  );
  const value = inUrl || valueAfter(request.inputs.header("cookie") ?? "", cookie, /[;,\s]/, /[;,]/);
  const route = value && routeIn(value, parameters);
  return route ? { name: inUrl ? parameter : cookie, route } : undefined;
}

/** Returns the value of the first `name=` that begins the text or follows a `before` character. */
function valueAfter(text: Bytes, name: string, before: RegExp, end: RegExp): Bytes | undefined {
  const start = `${name}=`;
  for (let at = text.indexOf(start); at >= 0; at = text.indexOf(start, at + 1)) {
    if (at === 0 || before.test(text.charAt(at - 1))) return text.slice(at + start.length).split(end, 1)[0];
  }
  return undefined;
}

function routeIn(value: Bytes, { routeSeparator = "." }: ProxyParameters): Bytes | undefined {
  const at = value.indexOf(routeSeparator);
  return at < 0 ? undefined : value.slice(at + routeSeparator.length);
}

/** Sets the `BALANCER_…` variables, with which a `Header` line can keep a session with its member. */
export function setBalancerVariables(
  request: InternalRequest,
  target: ProxyTarget,
  session: StickySession | undefined,
  member: Member,
): void {
  request.setEnv("BALANCER_NAME", `balancer://${target.origin.authority}`);
  request.setEnv("BALANCER_WORKER_NAME", member.worker.name);
  request.setEnv("BALANCER_WORKER_ROUTE", member.route ?? "");
  request.setEnv("BALANCER_SESSION_STICKY", session?.name);
  request.setEnv("BALANCER_SESSION_ROUTE", session?.route);
  const hasChanged = target.parameters.stickySession && member.route && member.route !== session?.route;
  request.setEnv("BALANCER_ROUTE_CHANGED", hasChanged ? "1" : undefined);
}
