// This file adapts the CGI variables to PHP-FPM.
import type { Bytes } from "../../../base/bytes.ts";
import { BODY_FILE_VARIABLE, type FastCgiVariableRule } from "../../../config/model/rules/php.ts";
import type { ReadVariable } from "../../../lang/expression/variables.ts";
import { Env } from "../../request/env.ts";
import { fill, verdictOf } from "../../request/expressions.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { stateOf } from "../../request/state.ts";
import { readVariable } from "../../request/variables.ts";
import { cgiVariables, type ScriptFile, type Variables } from "../cgi/variables.ts";

/**
 * Adds the credentials as `mod_php` gave them. It sets no `HTTP_AUTHORIZATION`, yet has the header in
 * `getallheaders()`. PHP-FPM builds that list from every name that begins with `HTTP_`, so another spelling gives the same.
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

/** Applies the `ProxyFCGISetEnvIf` lines. As in Apache, they may name a variable in any case. */
function applyRules(
  variables: Variables,
  request: InternalRequest,
  rules: readonly FastCgiVariableRule[],
): void {
  const { server, inputs } = request;
  const read: ReadVariable = (variable) =>
    readVariable({ ...stateOf(request), env: new Env(variables), server, inputs }, variable);
  for (const { condition, name, value } of rules) {
    const { holds, groups } = verdictOf(request, condition, read);
    if (!holds) continue;
    const key = [...variables.keys()].findLast((each) => each.toUpperCase() === name.toUpperCase()) ?? name;
    if (value) variables.set(key, fill(request, value, read, groups));
    else variables.delete(key);
  }
}

/**
 * Keeps PHP-FPM from running `PATH_TRANSLATED`, as it does after an internal redirect unless the script's name has
 * Apache's `proxy:` prefix. A name with a question mark cannot have the prefix, since PHP-FPM would cut it there.
 */
function keepToScript(variables: Variables): void {
  const filename = variables.get("SCRIPT_FILENAME");
  if (!variables.has("PATH_TRANSLATED") || !variables.has("REDIRECT_URL") || !filename?.startsWith("/"))
    return;
  if (filename.includes("?")) variables.delete("PATH_TRANSLATED");
  else variables.set("SCRIPT_FILENAME", `proxy:fcgi://localhost${filename}`);
}

export function fastCgiVariables(request: InternalRequest, file: ScriptFile, isAsModPhp: boolean): Variables {
  const { inputs, rules } = request;
  const variables = cgiVariables(request, file);
  if (isAsModPhp) addCredentials(variables, inputs.header("authorization"));
  if (rules.php?.variableRules) applyRules(variables, request, rules.php.variableRules);
  if (!rules.php?.isGeneric) keepToScript(variables);
  variables.delete(BODY_FILE_VARIABLE);
  // A pool of our own is shared by all the scripts that have its settings, so no request may change them.
  if (isAsModPhp && "own" in (rules.php?.pool || {}))
    for (const name of ["PHP_VALUE", "PHP_ADMIN_VALUE"]) variables.delete(name);
  return variables;
}
