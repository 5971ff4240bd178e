// This file builds the variables that every kind of script gets: those of RFC 3875, and those that Apache adds.
import type { Bytes } from "../../../base/bytes.ts";
import { joinPath } from "../../../base/paths.ts";
import type { Request } from "../../../http/request.ts";
import type { ServerVariable } from "../../../lang/expression/variables.ts";
import { signature } from "../../pages/status-page.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { readEnv, VARIABLES } from "../../request/variables.ts";

/** This is a script's file name as its back end knows it, and the part of the URL that follows it. */
export interface ScriptFile {
  readonly filename: Bytes;
  readonly pathInfo: Bytes;
}

export type Variables = Map<string, Bytes>;

// biome-ignore format: a list of names reads best as a paragraph.
const FROM_TABLE: readonly ServerVariable[] = ["SERVER_NAME", "SERVER_ADDR", "SERVER_PORT",
  "REMOTE_ADDR", "REMOTE_PORT", "DOCUMENT_ROOT", "REQUEST_SCHEME", "CONTEXT_PREFIX", "CONTEXT_DOCUMENT_ROOT",
  "SERVER_ADMIN", "SERVER_PROTOCOL", "REQUEST_METHOD", "QUERY_STRING"];

/** WordPress and others write their `.htaccess` only for a server that has Apache in its name. */
const SOFTWARE = "Apache (vhostd)";

/** These environment variables are computed when they are read, so the request does not list them. */
const COMPUTED = ["HTTP2", "UNIQUE_ID"];
const COMPUTED_WITH_REWRITING = [...COMPUTED, "SCRIPT_URI", "REDIRECT_SCRIPT_URI"];
const OF_TLS = ["HTTPS", "SSL_TLS_SNI", "SSL_PROTOCOL", "SSL_CIPHER", "SSL_CLIENT_VERIFY"];

/** A script never sees these headers. Libraries obey `HTTP_PROXY`, and the client's framing has been removed. */
const WITHHELD = new Set(["proxy", "content-length", "transfer-encoding"]);
const CREDENTIALS = new Set(["authorization", "proxy-authorization"]);

/** Returns a header's variable. A name with an underscore or another sign gets none: it could pose as another header. */
function variableFor(header: string): string | undefined {
  if (WITHHELD.has(header) || !/^[a-z\d-]+$/.test(header)) return undefined;
  return header === "content-type" ? "CONTENT_TYPE" : `HTTP_${header.toUpperCase().replaceAll("-", "_")}`;
}

function addHeaders(variables: Variables, { inputs }: InternalRequest, passesAuthorization: boolean): void {
  for (const header of inputs.headerNames()) {
    const name = passesAuthorization || !CREDENTIALS.has(header) ? variableFor(header) : undefined;
    if (name) variables.set(name, inputs.header(header) as Bytes);
  }
  // With a comma between two `Cookie` lines, a script would take the second for a part of the first one's value.
  const cookies = inputs.markUncacheable().request.field("cookie", "; ");
  if (cookies && !inputs.changedHeaders?.has("cookie")) variables.set("HTTP_COOKIE", cookies);
}

function addRedirection(variables: Variables, request: InternalRequest): void {
  const { previous } = request;
  if (!previous) return;
  const query = previous.readQuery();
  if (query !== undefined) variables.set("REDIRECT_QUERY_STRING", query);
  variables.set("REDIRECT_URL", previous.path);
  let known: InternalRequest | undefined = request;
  while (known && known.user === undefined) known = known.previous;
  if (known && known !== request)
    variables.set("REDIRECT_REMOTE_USER", VARIABLES.REMOTE_USER(known) as Bytes);
}

/** Returns the path without the last segments that it shares with the path info, which rewriting may have changed. */
function scriptName(path: Bytes, pathInfo: Bytes): Bytes {
  let start = path.length;
  for (let at = pathInfo.length; at > 0 && path[start - 1] === pathInfo[at - 1]; at--) start--;
  const slash = path.indexOf("/", start);
  return slash < 0 ? path : path.slice(0, slash);
}

/** Returns the request's target. As in Apache, an absolute one stays absolute. */
function targetOf({ scheme, line, path, query }: Request): Bytes {
  return scheme === undefined ? path + query : (line.split(" ")[1] as Bytes);
}

/** Returns a script's variables, except the `CONTENT_LENGTH` of a body, which is known once the body has been stored. */
export function cgiVariables(request: InternalRequest, file: ScriptFile): Variables {
  const { inputs, rules, path, user } = request;
  const { request: original, client } = inputs.markUncacheable();
  const { filename, pathInfo } = file;
  const variables: Variables = new Map(request.env);
  // In Apache 2.4 the rules see the value from `SetEnvIf` or a rewrite rule, but a script sees the one from `SetEnv`.
  for (const entry of rules.env.values()) if (entry) variables.set(...entry);
  variables.delete("CONTENT_LENGTH");
  for (const name of request.server.lookupDefaults.rewriting ? COMPUTED_WITH_REWRITING : COMPUTED) {
    const value = readEnv(request, name);
    if (value !== undefined) variables.set(name, value);
  }
  // As in Apache, a `GET` that the server itself makes has no length, unless it is for an error document.
  const keepsLength = !request.isOwnGet || request.cause === "error-document";
  if (keepsLength && original.bodyLength === 0 && original.field("content-length"))
    variables.set("CONTENT_LENGTH", "0");
  if (client.tls) {
    for (const name of OF_TLS) {
      const value = inputs.tls(name);
      if (value !== undefined) variables.set(name, value);
    }
    for (const [name, value] of inputs.clientCertificate()?.variables ?? []) variables.set(name, value);
  }
  addHeaders(variables, request, rules.passesAuthorization);
  for (const name of FROM_TABLE) variables.set(name, VARIABLES[name](request) ?? "");
  if (request.proxy) variables.set("CONTEXT_DOCUMENT_ROOT", VARIABLES.DOCUMENT_ROOT(request) as Bytes);
  variables.set("SERVER_SOFTWARE", SOFTWARE);
  variables.set("SERVER_SIGNATURE", signature(request));
  if (!variables.has("PATH")) variables.set("PATH", "/usr/local/bin:/usr/bin:/bin");
  if (rules.hostnameLookups) variables.set("REMOTE_HOST", VARIABLES.REMOTE_HOST(request) as Bytes);
  if (user !== undefined) {
    variables.set("REMOTE_USER", VARIABLES.REMOTE_USER(request) as Bytes);
    variables.set("AUTH_TYPE", VARIABLES.AUTH_TYPE(request) as Bytes);
  }
  addRedirection(variables, request);
  variables.set("GATEWAY_INTERFACE", "CGI/1.1");
  variables.set("REQUEST_URI", rules.hasCurrentUri ? path : targetOf(original));
  variables.set("SCRIPT_FILENAME", filename);
  variables.set("SCRIPT_NAME", pathInfo === "" ? path : scriptName(path, pathInfo));
  if (pathInfo !== "") {
    variables.set("PATH_INFO", pathInfo);
    variables.set("PATH_TRANSLATED", joinPath(request.documentRoot, pathInfo));
  }
  return variables;
}
