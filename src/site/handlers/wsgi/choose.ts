// This file decides whether a request's file is a Python application, and whether it may run.
import { toText } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import { Option } from "../../../config/model/rules/permissions.ts";
import { WSGI_HANDLER } from "../../../config/model/rules/wsgi.ts";
import { Refusal } from "../../refusal.ts";
import type { ContentHandler } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { handlerOf } from "../../rules/handler.ts";
import { applicationOf } from "./application.ts";
import { WsgiForward, type WsgiLine } from "./forward.ts";

/** Returns the `WSGIScriptAlias` that mapped the request, or the line that gives its file the handler `wsgi-script`. */
function wsgiLineOf(request: InternalRequest): WsgiLine | undefined {
  const { rules, mapping } = request;
  if (mapping?.wsgi) return { directive: mapping.directive, at: mapping.at as Position };
  const handler = rules.wsgi?.globals?.hasHandler ? handlerOf(request) : undefined;
  return handler?.name.toLowerCase() === WSGI_HANDLER
    ? { directive: WSGI_HANDLER, at: handler.at }
    : undefined;
}

function run(request: InternalRequest, line: WsgiLine): WsgiForward | Refusal {
  const { rules, mapping, entry, filename = "", pathInfo, inputs, server, env } = request;
  const refuse = (status: number, reason: string): Refusal =>
    new Refusal(status, reason, [], { module: "wsgi", at: line.at });
  const script = toText(filename);
  if (!mapping?.wsgi && !(rules.options & Option.execCgi))
    return refuse(403, `Options has no ExecCGI, so ${script} may not run`);
  if (!entry) return refuse(404, `There is no script ${script}`);
  if (request.isFolder) return refuse(403, `${script} is a folder, and cannot be run`);
  if (pathInfo !== "" && rules.acceptsPathInfo === false)
    return refuse(404, `AcceptPathInfo is off for ${script}`);
  const wsgi = { ...rules.wsgi, ...mapping?.wsgi };
  if (!wsgi.takesChunks && !request.failure && inputs.header("transfer-encoding") !== undefined)
    return refuse(411, "The request's body is chunked, and WSGIChunkedRequest is off");
  const application = applicationOf(server, wsgi, filename, line.at, env);
  return application instanceof Refusal ? application : new WsgiForward(request, line, wsgi, application);
}

export function wsgiHandler(request: InternalRequest): ContentHandler | undefined {
  const line = wsgiLineOf(request);
  return line && { runsFile: true, name: WSGI_HANDLER, handle: (chosen) => run(chosen, line) };
}
