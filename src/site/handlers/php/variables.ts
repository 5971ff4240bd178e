// The variables that a script is given: those of RFC 3875, and those that Apache adds.

import type { Bytes } from "../../../base/bytes.ts";
import { joinPath } from "../../../base/paths.ts";
import type { FastCgiVariableRule } from "../../../config/model/rules/php.ts";
import type { Request } from "../../../http/request.ts";
import type { ReadVariable, ServerVariable } from "../../../lang/expression/variables.ts";
import { signature } from "../../pages/status-page.ts";
import { Env } from "../../request/env.ts";
import { fill, verdictOf } from "../../request/expressions.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { stateOf } from "../../request/state.ts";
import { readEnv, readVariable, VARIABLES } from "../../request/variables.ts";

/** A file as its back end knows it, and what the URL has beyond it. */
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

const WORKED_OUT = ["HTTP2", "UNIQUE_ID"];
/** Only a server's own rewriting sets these two. */
const WORKED_OUT_WITH_URI = [...WORKED_OUT, "SCRIPT_URI", "REDIRECT_SCRIPT_URI"];
const OF_TLS = ["HTTPS", "SSL_TLS_SNI", "SSL_PROTOCOL", "SSL_CIPHER"];

/** `Proxy` would become `HTTP_PROXY`, which libraries obey. The other two tell of framing that is gone. */
const WITHHELD = new Set(["proxy", "content-length", "transfer-encoding"]);
const CREDENTIALS = new Set(["authorization", "proxy-authorization"]);

/** A name with an underscore, or any such sign, could pose as another header. */
function variableFor(header: string): string | undefined {
  if (WITHHELD.has(header) || !/^[a-z\d-]+$/.test(header)) return undefined;
  return header === "content-type" ? "CONTENT_TYPE" : `HTTP_${header.toUpperCase().replaceAll("-", "_")}`;
}

function addHeaders(variables: Variables, { inputs }: InternalRequest, passesAuthorization: boolean): void {
  for (const header of inputs.headerNames()) {
    const name = passesAuthorization || !CREDENTIALS.has(header) ? variableFor(header) : undefined;
    if (name) variables.set(name, inputs.header(header) as Bytes);
  }
}

/**
 * `mod_php` sets no `HTTP_AUTHORIZATION`, yet has the header in `getallheaders()`. PHP-FPM builds that list from
 * every name that begins with `HTTP_`, so another spelling gives the same.
 */
function addCredentials(variables: Variables, authorization: Bytes | undefined): void {
  if (authorization === undefined) return;
  if (!variables.has("HTTP_AUTHORIZATION")) variables.set("HTTP_Authorization", authorization);
  const [, scheme = "", credentials = ""] = /^(\S+) (.*)$/s.exec(authorization) ?? [];
  if (/^digest$/i.test(scheme)) variables.set("PHP_AUTH_DIGEST", credentials);
  const pair = /^basic$/i.test(scheme) ? Buffer.from(credentials, "base64").toString("latin1") : "";
  const colon = pair.indexOf(":");
  if (colon >= 0)
    variables.set("PHP_AUTH_USER", pair.slice(0, colon)).set("PHP_AUTH_PW", pair.slice(colon + 1));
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

/** The path without the segments that it shares with the path info. Rewriting can make the two differ. */
function scriptName(path: Bytes, pathInfo: Bytes): Bytes {
  let start = path.length;
  for (let at = pathInfo.length; at > 0 && path[start - 1] === pathInfo[at - 1]; at--) start--;
  const slash = path.indexOf("/", start);
  return slash < 0 ? path : path.slice(0, slash);
}

/** As in Apache, an absolute target stays absolute. */
function targetOf({ scheme, line, path, query }: Request): Bytes {
  return scheme === undefined ? path + query : (line.split(" ")[1] as Bytes);
}

function applyRules(
  variables: Variables,
  request: InternalRequest,
  rules: readonly FastCgiVariableRule[],
): Variables {
  const { server, inputs } = request;
  const env = new Env(variables);
  const read: ReadVariable = (variable) =>
    readVariable({ ...stateOf(request), env, server, inputs }, variable);
  for (const { condition, name, value } of rules) {
    const { holds, groups } = verdictOf(request, condition, read);
    if (!holds) continue;
    if (value) env.set(name, fill(request, value, read, groups));
    else env.delete(name);
  }
  return new Map(env);
}

/** All but `CONTENT_LENGTH`, which is known once the body has come. */
export function scriptVariables(request: InternalRequest, file: ScriptFile, isAsModPhp: boolean): Variables {
  const { inputs, rules, path, user } = request;
  const { request: original, client } = inputs.markUncacheable();
  const { filename, pathInfo } = file;
  const variables: Variables = new Map(request.env);
  variables.delete("CONTENT_LENGTH");
  for (const name of request.server.lookupDefaults.rewriting ? WORKED_OUT_WITH_URI : WORKED_OUT) {
    const value = readEnv(request, name);
    if (value !== undefined) variables.set(name, value);
  }
  if (original.bodyLength === 0 && original.field("content-length")) variables.set("CONTENT_LENGTH", "0");
  if (client.tls) {
    for (const name of OF_TLS) {
      const value = inputs.tls(name);
      if (value !== undefined) variables.set(name, value);
    }
  }
  addHeaders(variables, request, rules.php?.passesAuthorization ?? false);
  if (isAsModPhp) addCredentials(variables, inputs.header("authorization"));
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
  variables.set("REQUEST_URI", rules.php?.hasCurrentUri ? path : targetOf(original));
  variables.set("SCRIPT_FILENAME", filename);
  variables.set("SCRIPT_NAME", pathInfo === "" ? path : scriptName(path, pathInfo));
  if (pathInfo !== "") {
    variables.set("PATH_INFO", pathInfo);
    variables.set("PATH_TRANSLATED", joinPath(request.documentRoot, pathInfo));
  }
  const changes = rules.php?.variableRules;
  const final = changes?.length ? applyRules(variables, request, changes) : variables;
  if (!rules.php?.isGeneric) keepToScript(final);
  return final;
}

/**
 * After an internal redirect PHP-FPM runs `PATH_TRANSLATED`, unless the script's name has the prefix that Apache
 * gives it. But then it cuts the name at a question mark.
 */
function keepToScript(variables: Variables): void {
  const filename = variables.get("SCRIPT_FILENAME");
  if (!variables.has("PATH_TRANSLATED") || !variables.has("REDIRECT_URL") || !filename?.startsWith("/"))
    return;
  if (filename.includes("?")) variables.delete("PATH_TRANSLATED");
  else variables.set("SCRIPT_FILENAME", `proxy:fcgi://localhost${filename}`);
}
