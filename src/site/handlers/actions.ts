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
import { DEFAULT_HANDLER } from "./default.ts";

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

/**
 * The handler where `Script` lines apply. It looks at the method only when it runs, because a folder's index is
 * looked up with `GET`. A `Script GET` takes only URLs that have a query.
 */
export const METHOD_HANDLER: ContentHandler = {
  runsFile: false,
  handle(request) {
    const { rules, method, inputs } = request;
    const script = rules.methodScripts.get(method === GET ? "GET" : inputs.get(METHOD))?.script;
    // After two redirects the script's URL is plainly no script, and going on would loop.
    const isDeclined =
      request.depth > 1 || isListed(request) || (method === GET && request.readQuery() === undefined);
    return script === undefined || isDeclined ? DEFAULT_HANDLER.handle(request) : redirectTo(script, request);
  },
};
