// The request that an HTTP back end gets.
import type { BackendRequest } from "../../../backend/backend.ts";
import type { Bytes } from "../../../base/bytes.ts";
import { escapePath } from "../../../base/escape.ts";
import { tokens } from "../../../http/fields.ts";
import { HOP_BY_HOP } from "../../../http/hop-by-hop.ts";
import { GET } from "../../../http/methods.ts";
import type { Request } from "../../../http/request.ts";
import type { Field } from "../../../http/response.ts";
import { DEFAULT_PORTS } from "../../../vhost/origin.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";

/** Header fields, by their names in lower case. */
type FieldsByName = Map<string, Field>;

/** The client's fields that are not copied: the hop-by-hop ones, and those that are written anew for the back end. */
const NEVER_PASSED = new Set([...HOP_BY_HOP, "host", "content-length", "expect"]);
/** These fields are left out of a request for an error document, since they are about the original URL. */
const CONDITION = /^(if-|range$)/;

/** Returns the fields that are the same for every HTTP back end, which is all but `Host`. */
export function forwardedFields(request: InternalRequest): Field[] | Refusal {
  const { inputs, rules, server, env } = request;
  const { request: original, client } = inputs.markUncacheable();
  const { addsHeaders = true, via } = rules.proxying ?? {};
  const host = inputs.header("host");
  const fields: FieldsByName = new Map();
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
  return [...fields.values()];
}

/** Returns whether a chunked body must be stored, so that it can be sent with a `Content-Length`. */
export function needsLength({ env }: InternalRequest): boolean {
  return env !== undefined && (env.has("proxy-sendcl") || env.has("force-proxy-request-1.0"));
}

/** Returns the request for one HTTP back end. `fields` come from `forwardedFields`. */
export function requestFor(
  request: InternalRequest,
  target: ProxyTarget,
  fields: readonly Field[],
): BackendRequest {
  const { inputs, rules, server, env } = request;
  const original = inputs.markUncacheable().request;
  const { preservesHost, passesContinue = true } = rules.proxying ?? {};
  const host = preservesHost ? inputs.header("host") || server.name : target.origin.authority;
  const isOld = env?.has("force-proxy-request-1.0");
  return {
    method: request.method === GET && original.method !== "HEAD" ? "GET" : original.method,
    target: requestTarget(request, target),
    fields: [["Host", host], ...fields],
    upgrade:
      original.version === "1.1" && !isOld && !request.failure
        ? upgradeFor(target, inputs.header("upgrade"))
        : undefined,
    // As in Apache, a short `timeout=` does not close a quiet WebSocket.
    minTunnelTimeoutMs: server.settings.timeout * 1000,
    version: isOld ? "1.0" : "1.1",
    expectsContinue: original.expectsContinue && passesContinue && !request.failure && !isOld,
    needsLength: needsLength(request),
    skipsPoolAtFirst: env?.has("proxy-initial-not-pooled"),
    closesConnection: isOld || env?.has("proxy-nokeepalive"),
  };
}

/** Returns the encoded path and the query. Under `nocanon`, the path may already hold a query from the line's URL. */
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

function append(fields: FieldsByName, name: string, spelling: string, value: Bytes): void {
  const old = fields.get(name);
  fields.set(name, old ? [old[0], old[1] + (name === "cookie" ? "; " : ", ") + value] : [spelling, value]);
}

/** Copies the client's fields as `RequestHeader` left them. `Connection` removes only those that the client sent. */
function copyFields(
  { inputs, rules, failure }: InternalRequest,
  original: Request,
  fields: FieldsByName,
): void {
  const sent = original.fields;
  for (let at = 0; at < sent.length; at += 2) {
    const name = sent[at] as string;
    if (NEVER_PASSED.has(name) || (failure && CONDITION.test(name))) continue;
    append(fields, name, original.spelling(at), sent[at + 1] as Bytes);
  }
  for (const option of tokens(original.field("connection") ?? "")) fields.delete(option);
  for (const [name, value] of inputs.changedHeaders ?? []) {
    if (NEVER_PASSED.has(name)) continue;
    const spelling = rules.requestHeaders.find((action) => action.name.toLowerCase() === name)?.name;
    if (value === undefined) fields.delete(name);
    else fields.set(name, [spelling ?? name, value]);
  }
}

/** Takes one off `Max-Forwards`. */
function countHop({ rules }: InternalRequest, fields: FieldsByName): Refusal | undefined {
  const sent = fields.get("max-forwards")?.[1];
  if (sent !== undefined && !/^0*[1-9]\d{0,14}$/.test(sent))
    return new Refusal(400, "Max-Forwards has run out, or is no number", [], { module: "proxy" });
  const left = sent === undefined ? rules.proxying?.maxForwards : Number(sent) - 1;
  if (left !== undefined) fields.set("max-forwards", ["Max-Forwards", `${left}`]);
  return undefined;
}

/** Returns this server's entry for the `Via` header. */
export function viaEntry(request: InternalRequest): Bytes {
  const { version } = request.inputs.markUncacheable().request;
  const { scheme, port } = request.origin();
  const product = request.rules.proxying?.via === "Full" ? " (vhostd)" : "";
  return `${version} ${request.server.name}${port === DEFAULT_PORTS[scheme] ? "" : `:${port}`}${product}`;
}

/** Returns the protocol that the client asks for, if the back end may be asked for it. */
function upgradeFor({ origin, parameters }: ProxyTarget, asked: Bytes | undefined): Bytes | undefined {
  if (asked === undefined) return undefined;
  const allowed = parameters.upgrade ?? (origin.scheme.startsWith("ws") ? "websocket" : "");
  return allowed === "*" || allowed.split(/ *, */).includes(asked.toLowerCase()) ? asked : undefined;
}
