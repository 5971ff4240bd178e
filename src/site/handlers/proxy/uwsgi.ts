// The request that a `uwsgi://` back end gets, as `mod_proxy_uwsgi` makes it.
import type { BackendRequest } from "../../../backend/backend.ts";
import type { Bytes } from "../../../base/bytes.ts";
import { percentDecode } from "../../../base/escape.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { isHtaccessLine } from "../../rules/handler.ts";
import { cgiVariables } from "../cgi/variables.ts";

/** uWSGI obeys these variables. Some of them, such as `UWSGI_FILE`, make it load code. */
const COMMAND = /^uwsgi_(?!scheme$)/i;

export function uwsgiRequestFor(request: InternalRequest, target: ProxyTarget): BackendRequest | Refusal {
  const { inputs, path, server } = request;
  const { at, directive, url } = target;
  // Whoever writes a `.htaccess` could set any variable, and so pose as any user of the application.
  if (isHtaccessLine(server, at))
    return new Refusal(403, "A .htaccess may not choose a uwsgi:// back end", [], { module: "proxy", at });

  const variables = cgiVariables(request, { filename: `proxy:${url}`, pathInfo: "" });
  // Only a request that `ProxyPass` maps is sure to have met no `.htaccess`.
  if (!directive.startsWith("ProxyPass"))
    for (const name of variables.keys()) if (COMMAND.test(name)) variables.delete(name);
  const pathInfo = request.proxy ? pathInfoOf(target) : path;
  variables.set("PATH_INFO", pathInfo).set("SCRIPT_NAME", scriptName(path, pathInfo));
  const authorization = inputs.header("authorization");
  if (authorization !== undefined) variables.set("HTTP_AUTHORIZATION", authorization);
  return {
    method: variables.get("REQUEST_METHOD") as string,
    target: pathInfo,
    fields: [],
    uwsgiVariables: variables,
    needsLength: true,
    closesConnection: true,
  };
}

/** Returns the decoded path of the back end's URL. It begins with one slash, however the line joined its two parts. */
function pathInfoOf({ path, isEncoded }: ProxyTarget): Bytes {
  return (isEncoded ? percentDecode(path) : path).replace(/^\/*/, "/");
}

/** Returns the part of the path before the path info. As in Apache, `/app/` keeps its slash. */
function scriptName(path: Bytes, pathInfo: Bytes): Bytes {
  if (path === pathInfo) return "";
  return pathInfo !== "/" && path.endsWith(pathInfo) ? path.slice(0, -pathInfo.length) : path;
}
