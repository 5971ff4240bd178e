// What a back end would be asked. None is contacted.

import { type Backend, formatAddress } from "../../backend/backend.ts";
import { formatHead } from "../../backend/http/request-head.ts";
import { toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import { ScriptForward } from "../../site/handlers/php/forward.ts";
import { BalancedForward, HttpForward } from "../../site/handlers/proxy/proxy.ts";
import type { Forward } from "../../site/request/forward.ts";

export interface TracedBackend {
  readonly address: string;
  readonly tls: Backend["tls"];
  readonly timeoutMs: number;
  /** Its part in a balancer. */
  readonly role: string | undefined;
  /** The request's head, line by line, without what frames a body. */
  readonly request: readonly string[];
  /** For FastCGI, which has no such head. */
  readonly script?: { readonly file: string; readonly variables: Readonly<Record<string, string>> };
}

export interface TracedForward {
  /** The line that chose it. */
  readonly directive: string;
  readonly at: Position;
  readonly url: string;
  /** How a member is chosen, for a balancer. */
  readonly balancing: string | undefined;
  readonly backends: readonly TracedBackend[];
}

function tracedBackend({ backend, head }: HttpForward, role?: string): TracedBackend {
  const staysOpen = backend.reusesConnections && !head.closesConnection;
  const request = formatHead(head, staysOpen).split("\r\n").slice(0, -1);
  return {
    address: formatAddress(backend.address),
    tls: backend.tls,
    timeoutMs: backend.timeoutMs,
    role,
    request: request.map(toText),
  };
}

function tracedScript({ backend, file, script }: ScriptForward, role?: string): TracedBackend {
  const variables = [...script.variables].map(([name, value]) => [toText(name), toText(value)]);
  return {
    address: formatAddress(backend.address),
    tls: undefined,
    timeoutMs: backend.timeoutMs,
    role,
    request: [],
    script: { file: toText(file.filename), variables: Object.fromEntries(variables.sort()) },
  };
}

function members({ forwards, session }: BalancedForward): TracedBackend[] {
  return [...forwards].flatMap(([{ isDisabled, isDraining, reserve, loadFactor, route }, forward]) => {
    const share = isDraining ? "draining" : (reserve ?? `load factor ${loadFactor}`);
    const role = isDisabled ? "disabled" : route && route === session?.route ? "has this session" : share;
    if (forward instanceof ScriptForward) return tracedScript(forward, role);
    return forward instanceof HttpForward ? tracedBackend(forward, role) : [];
  });
}

export function tracedForward(forward: Forward | undefined): TracedForward | undefined {
  if (forward instanceof ScriptForward) {
    const { directive, at, url = formatAddress(forward.backend.address) } = forward.line;
    return { directive, at, url: toText(url), balancing: undefined, backends: [tracedScript(forward)] };
  }
  if (!(forward instanceof HttpForward || forward instanceof BalancedForward)) return undefined;
  const { directive, at, url } = forward.target;
  const line = { directive, at, url: toText(url) };
  if (forward instanceof HttpForward)
    return { ...line, balancing: undefined, backends: [tracedBackend(forward)] };
  const { balancer, session } = forward;
  const sticky = session ? `, unless one has the route ${toText(session.route)}, from ${session.name}` : "";
  return {
    ...line,
    balancing: `a member is chosen ${balancer.method.replace("by", "by ")}${sticky}`,
    backends: members(forward),
  };
}
