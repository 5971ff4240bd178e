// `Action` and `Script`, which hand a request to a script at another URL. That script gets the first URL as its path info.
import { toText } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import type { Action } from "../../config/model/rules/handlers.ts";
import { GET } from "../../http/methods.ts";
import { scriptRefusal } from "../guard/scripts.ts";
import { representationOf } from "../headers/types.ts";
import { Refusal } from "../refusal.ts";
import type { ContentHandler } from "../request/handler.ts";
import { METHOD } from "../request/inputs.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { handlerOf } from "../rules/handler.ts";

/** As in Apache, the path is simply appended, so it lands in the query if the script's URL has one. */
function redirectTo(script: string, request: InternalRequest): InternalRequest {
  const own = request.readQuery();
  const url = script + escapePath(request.path, "lower") + (own === undefined ? "" : `?${own}`);
  const [path = "", query] = url.split(/\?(.*)/s);
  return request.internalRedirect("action", { path, query: { value: query } });
}

/** A listing comes before both directives, as it does in Apache. */
function isListed(request: InternalRequest): boolean {
  return request.isFolder && request.method === GET && request.rules.hasListings && !handlerOf(request);
}

function act(
  request: InternalRequest,
  name: string,
  { script = "", isVirtual }: Action,
): InternalRequest | Refusal {
  if (!request.entry && !isVirtual) return new Refusal(404, `There is no ${toText(request.filename ?? "")}`);
  // The script sees this as `REDIRECT_HANDLER`.
  request.setEnv("HANDLER", name);
  return redirectTo(script, request);
}

/** Returns the handler for a request whose handler's name, or else whose type, has an `Action`. */
export function actionHandler(request: InternalRequest): ContentHandler | Refusal | undefined {
  const { rules, filename = "", entry } = request;
  if (rules.actions.size === 0 || isListed(request)) return undefined;
  const named = handlerOf(request)?.name;
  const name = named ?? (request.isFolder ? "httpd/unix-directory" : representationOf(request).essence);
  const action = rules.actions.get(name.toLowerCase());
  if (!action) return undefined;
  if (action.script === undefined) return entry && scriptRefusal(filename, "Action", action.at);
  return { runsFile: (entry ?? named) !== undefined, handle: (handled) => act(handled, name, action) };
}

/** Returns the handler for a request whose method has a `Script`. For `GET` the URL must have a query. */
export function methodScriptHandler(request: InternalRequest): ContentHandler | undefined {
  const { rules, method, inputs } = request;
  // After two redirects the script's URL is plainly no script, and going on would loop.
  if (rules.methodScripts.size === 0 || request.depth > 1 || isListed(request)) return undefined;
  const script = rules.methodScripts.get(method === GET ? "GET" : inputs.get(METHOD))?.script;
  if (script === undefined || (method === GET && request.readQuery() === undefined)) return undefined;
  return { runsFile: false, handle: (handled) => redirectTo(script, handled) };
}
