import { type Backend, formatAddress } from "../../../backend/backend.ts";
import type { Backends } from "../../../backend/backends.ts";
import { toBytes, toText } from "../../../base/bytes.ts";
import { obtain } from "../../../base/collections.ts";
import { percentDecode } from "../../../base/escape.ts";
import type { Position } from "../../../base/position.ts";
import { GLOBAL_GROUP, type Wsgi, type WsgiGlobals } from "../../../config/model/rules/wsgi.ts";
import type { Downstream } from "../../../http/downstream.ts";
import { DEFAULT_BACKEND_BODY_LIMIT } from "../../../http/limits.ts";
import type { Response } from "../../../http/response.ts";
import { isNamed } from "../../headers/actions.ts";
import { Refusal } from "../../refusal.ts";
import type { Forward, ForwardDescription, Reply } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { localTarget } from "../../request/subrequests.ts";
import { describeVariables } from "../cgi/exchange.ts";
import { cgiVariables, type Variables } from "../cgi/variables.ts";
import { relay } from "../relay/reply.ts";
import { type Application, expandName } from "./application.ts";
import { FAILURE_FIELD } from "./loader.ts";
import { uwsgiProgram } from "./program.ts";

/** This is the line that makes a file an application. */
export interface WsgiLine {
  readonly directive: string;
  readonly at: Position;
}

/** A variable may name an application group, so the back ends that are remembered need a bound. */
const MAX_REMEMBERED = 1024;
const backends = new WeakMap<WsgiGlobals, Map<string, Backend>>();

function backendOf(application: Application, { server }: InternalRequest): Backend {
  const { globals, script, daemon, group, reloads } = application;
  const timeoutMs = (daemon?.options.socketTimeout || server.settings.timeout) * 1000;
  const known = obtain(backends, globals, () => new Map<string, Backend>());
  if (known.size > MAX_REMEMBERED) known.clear();
  return obtain(known, [script, daemon?.name, group, reloads, timeoutMs].join("\0"), () => ({
    address: { program: uwsgiProgram(application) },
    timeoutMs,
    connectTimeoutMs: timeoutMs,
    reusesConnections: false,
    retryMs: 0,
  }));
}

/** Returns the variables that `mod_wsgi` put in `environ`. The loader adds those that are not strings. */
function environOf(request: InternalRequest, wsgi: Wsgi, { script, daemon, group }: Application): Variables {
  const { pathInfo, inputs, env } = request;
  const variables = cgiVariables(request, { filename: script, pathInfo });
  // uWSGI obeys its own variables, and some of them make it load code.
  for (const name of variables.keys()) if (/^(uwsgi_|path$)/i.test(name)) variables.delete(name);
  const authorization = wsgi.passesAuthorization ? inputs.header("authorization") : undefined;
  if (authorization !== undefined) variables.set("HTTP_AUTHORIZATION", authorization);
  if (wsgi.mapsHeadToGet && variables.get("REQUEST_METHOD") === "HEAD")
    variables.set("REQUEST_METHOD", "GET");
  return variables
    .set("PATH_INFO", pathInfo)
    .set("mod_wsgi.process_group", toBytes(daemon?.name ?? ""))
    .set("mod_wsgi.application_group", group === GLOBAL_GROUP ? "" : toBytes(group))
    .set("mod_wsgi.callable_object", toBytes(expandName(wsgi.callable ?? "application", env)));
}

/** A request for a Python application. */
export class WsgiForward implements Forward {
  readonly request: InternalRequest;
  readonly module = "wsgi";
  readonly defaultBodyLimit = DEFAULT_BACKEND_BODY_LIMIT;
  private readonly line: WsgiLine;
  private readonly application: Application;
  private readonly backend: Backend;
  private readonly environ: Variables;

  constructor(request: InternalRequest, line: WsgiLine, wsgi: Wsgi, application: Application) {
    this.request = request;
    this.line = line;
    this.application = application;
    this.backend = backendOf(application, request);
    this.environ = environOf(request, wsgi, application);
  }

  send(downstream: Downstream, backends: Backends): Promise<Response> {
    const { environ } = this;
    // uWSGI responds in the version that it is told, and the loader needs the chunks of HTTP/1.1.
    const uwsgiVariables = new Map(environ)
      .set("SERVER_PROTOCOL", "HTTP/1.1")
      .set("vhostd.protocol", environ.get("SERVER_PROTOCOL") ?? "");
    const method = environ.get("REQUEST_METHOD") as string;
    const head = {
      method,
      target: "/",
      fields: [],
      uwsgiVariables,
      needsLength: true,
      closesConnection: true,
    };
    return backends.send(this.backend, head, downstream);
  }

  receive(response: Response): Reply | Refusal | InternalRequest {
    const { request, application } = this;
    const { status, fields } = response;
    const source = { module: "wsgi", at: this.line.at };
    const failure = response.field(FAILURE_FIELD);
    if (failure !== undefined) {
      const reason = toText(`${application.script} ${percentDecode(failure)}`);
      // A daemon of `mod_wsgi` reports every failure as 500.
      return new Refusal(application.daemon ? 500 : status, reason, [], source);
    }
    // As in `mod_wsgi`, only an application with a daemon can redirect internally, or have its errors replaced.
    if (!application.daemon) return relay(response);
    const location = response.field("location");
    if (status === 200 && location?.startsWith("/"))
      return request.internalRedirect("script", localTarget(request, location, false));
    if (status < 400 || !request.rules.wsgi?.overridesErrors) return relay(response);
    const challenges = fields.filter((field) => isNamed(field, "WWW-Authenticate"));
    return new Refusal(
      status,
      `The application gave ${status}, and WSGIErrorOverride is on`,
      challenges,
      source,
    );
  }

  describe(): ForwardDescription {
    const { timeoutMs } = this.backend;
    const address = formatAddress(this.backend.address);
    const script = { file: toText(this.application.script), variables: describeVariables(this.environ) };
    const backend = { address, tls: undefined, timeoutMs, role: undefined, request: [], script };
    return { ...this.line, url: "uWSGI", balancing: undefined, backends: [backend] };
  }
}
