// The request that a back end gets.
import type { BackendRequest } from "../../../backend/backend.ts";
import type { Bytes } from "../../../base/bytes.ts";
import { escapePath } from "../../../base/escape.ts";
import { HOP_BY_HOP } from "../../../http/hop-by-hop.ts";
import { GET } from "../../../http/methods.ts";
import type { Request } from "../../../http/request.ts";
import type { Field } from "../../../http/response.ts";
import { DEFAULT_PORTS } from "../../../vhost/origin.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";

/** By name in lower case. */
type Fields = Map<string, Field>;

/** The client's fields that are not copied: the hop-by-hop ones, and those that are written anew for the back end. */
const NEVER_PASSED = new Set([...HOP_BY_HOP, "host", "content-length", "expect"]);
/** An error's document is not what the client's conditions are about. */
const CONDITION = /^(if-|range$)/;
const SOURCE = { module: "proxy" };

export function requestFor(request: InternalRequest, target: ProxyTarget): BackendRequest | Refusal {
  const { inputs, rules, server, env } = request;
  const { request: original, client } = inputs.markUncacheable();
  const { preservesHost, addsHeaders = true, via, passesContinue = true } = rules.proxying ?? {};
  const host = inputs.header("host");
  const fields: Fields = new Map();
  fields.set("host", ["Host", preservesHost ? host || server.name : target.origin.authority]);
  copyFields(request, original, fields);
  const spent = countHop(request, fields);
  if (spent) return spent;
  if (via === "Block") fields.delete("via");
  else if (via === "On" || via === "Full") append(fields, "via", "Via", viaEntry(request));
  if (addsHeaders) {
    append(fields, "x-forwarded-for", "X-Forwarded-For", client.address);
    if (host) append(fields, "x-forwarded-host", "X-Forwarded-Host", host);
    append(fields, "x-forwarded-server", "X-Forwarded-Server", server.name);
  }
  if (request.user !== undefined && !env?.has("proxy-chain-auth")) fields.delete("proxy-authorization");

  const list = [...fields.values()];
  const isOld = env?.has("force-proxy-request-1.0");
  return {
    method: request.method === GET && original.method !== "HEAD" ? "GET" : original.method,
    target: requestTarget(request, target),
    fields: list,
    upgrade:
      original.version === "1.1" && !isOld && !request.failure
        ? upgradeFor(target, inputs.header("upgrade"))
        : undefined,
    // As in Apache, a short `timeout=` does not close a quiet WebSocket.
    minTunnelTimeoutMs: server.settings.timeout * 1000,
    version: isOld ? "1.0" : "1.1",
    expectsContinue: original.expectsContinue && passesContinue && !request.failure && !isOld,
    needsLength: isOld || env?.has("proxy-sendcl"),
    skipsPoolAtFirst: env?.has("proxy-initial-not-pooled"),
    closesConnection: isOld || env?.has("proxy-nokeepalive"),
  };
}

/** Under `nocanon`, the line's URL may bring a query of its own. */
function requestTarget(request: InternalRequest, target: ProxyTarget): Bytes {
  const path = encodedPath(request, target) || "/";
  const query = request.readQuery();
  return query === undefined
    ? path
    : `${path}${path.includes("?") ? "&" : "?"}${query.replaceAll("#", "%23")}`;
}

function encodedPath({ server }: InternalRequest, { path, isEncoded }: ProxyTarget): Bytes {
  if (isEncoded) return path.replaceAll("#", "%23");
  const encoded = escapePath(path);
  return server.settings.encodedSlashes === "NoDecode" ? encoded.replace(/%25(?=2f)/gi, "%") : encoded;
}

function append(fields: Fields, name: string, spelling: string, value: Bytes): void {
  const old = fields.get(name);
  fields.set(name, old ? [old[0], old[1] + (name === "cookie" ? "; " : ", ") + value] : [spelling, value]);
}

/** `Connection` lets a client take back its own headers, but never one that `RequestHeader` set. */
function copyFields({ inputs, rules, failure }: InternalRequest, original: Request, fields: Fields): void {
  const sent = original.fields;
  for (let at = 0; at < sent.length; at += 2) {
    const name = sent[at] as string;
    if (NEVER_PASSED.has(name) || (failure && CONDITION.test(name))) continue;
    append(fields, name, original.spelling(at), sent[at + 1] as Bytes);
  }
  for (const option of original.field("connection")?.toLowerCase().split(",") ?? []) {
    if (option.trim() !== "host") fields.delete(option.trim());
  }
  for (const [name, value] of inputs.changedHeaders ?? []) {
    if (NEVER_PASSED.has(name)) continue;
    const spelling = rules.requestHeaders.find((action) => action.name.toLowerCase() === name)?.name;
    if (value === undefined) fields.delete(name);
    else fields.set(name, [spelling ?? name, value]);
  }
}

/** Takes one off `Max-Forwards`. */
function countHop({ rules }: InternalRequest, fields: Fields): Refusal | undefined {
  const sent = fields.get("max-forwards")?.[1];
  if (sent !== undefined && !/^0*[1-9]\d{0,14}$/.test(sent))
    return new Refusal(400, "Max-Forwards has run out, or is no number", [], SOURCE);
  const left = sent === undefined ? rules.proxying?.maxForwards : Number(sent) - 1;
  if (left !== undefined) fields.set("max-forwards", ["Max-Forwards", `${left}`]);
  return undefined;
}

export function viaEntry(request: InternalRequest): Bytes {
  const { version } = request.inputs.markUncacheable().request;
  const { scheme, port } = request.origin();
  const product = request.rules.proxying?.via === "Full" ? " (vhostd)" : "";
  return `${version} ${request.server.name}${port === DEFAULT_PORTS[scheme] ? "" : `:${port}`}${product}`;
}

/** The protocol that the client asks for, if the back end may be asked for it. */
function upgradeFor({ origin, parameters }: ProxyTarget, asked: Bytes | undefined): Bytes | undefined {
  if (asked === undefined) return undefined;
  const allowed = parameters.upgrade ?? (origin.scheme.startsWith("ws") ? "websocket" : "");
  return allowed === "*" || allowed.split(/ *, */).includes(asked.toLowerCase()) ? asked : undefined;
}
