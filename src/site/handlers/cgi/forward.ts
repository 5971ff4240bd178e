import type { Backends } from "../../../backend/backends.ts";
import { type ProcessRequest, ScriptFailure } from "../../../backend/cgi/process-call.ts";
import { appendToScriptLog } from "../../../backend/cgi/script-log.ts";
import { type Bytes, toBytes, toText } from "../../../base/bytes.ts";
import { describeError } from "../../../base/errors.ts";
import type { Rules } from "../../../config/model/rules/rules.ts";
import type { Downstream } from "../../../http/downstream.ts";
import { DEFAULT_BACKEND_BODY_LIMIT } from "../../../http/limits.ts";
import type { Response } from "../../../http/response.ts";
import { representationOf } from "../../headers/types.ts";
import { Refusal } from "../../refusal.ts";
import type { Forward, ForwardDescription, Reply, ScriptLog } from "../../request/handler.ts";
import { METHOD } from "../../request/inputs.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { localTarget } from "../../request/subrequests.ts";
import { handlerOf } from "../../rules/handler.ts";
import { relay } from "../relay/reply.ts";
import {
  describeVariables,
  splitFields,
  UNMET_CONDITION,
  unmetCondition,
  wasBodyDiscarded,
} from "./exchange.ts";

type Program = Pick<ProcessRequest, "name" | "file" | "args" | "directory" | "variables" | "output">;

/** A request for a CGI script, or for a page's shell command. */
export class CgiForward implements Forward {
  readonly module = "cgi";
  readonly defaultBodyLimit = DEFAULT_BACKEND_BODY_LIMIT;
  readonly takesRefusedBody: boolean;
  readonly request: InternalRequest;
  private readonly process: ProcessRequest;

  /** The time-out and the resource limits come from `rules`. */
  constructor(request: InternalRequest, rules: Rules, program: Program) {
    const { inputs, status, env, server, dialect } = request;
    this.request = request;
    this.takesRefusedBody = !wasBodyDiscarded(request);
    this.process = {
      ...program,
      limits: { cpuSeconds: rules.cpuLimit, memoryBytes: rules.memoryLimit, processes: rules.processLimit },
      timeoutMs: rules.scriptTimeoutMs ?? server.settings.timeout * 1000,
      isHead: inputs.get(METHOD) === "HEAD",
      defaultStatus: status,
      locationStatus: status,
      trustsLength:
        dialect.hasFirstCgi || program.output === "nph" || env?.has("ap_trust_cgilike_cl") === true,
    };
  }

  async send(downstream: Downstream, backends: Backends, log: ScriptLog): Promise<Response> {
    try {
      return await backends.runCgi(this.process, { downstream, log });
    } catch (error) {
      if (error instanceof ScriptFailure) await this.recordFailure(error, log);
      throw error;
    }
  }

  /** Adds a failure to the `ScriptLog`, if the server has one. `log` is told if that cannot be written. */
  private async recordFailure(failure: ScriptFailure, log: ScriptLog): Promise<void> {
    const { inputs, rules } = this.request;
    const { scriptLog, scriptLogLength, scriptLogBuffer } = rules;
    if (!scriptLog) return;
    await appendToScriptLog(scriptLog, scriptLogLength, {
      requestLine: inputs.markUncacheable().request.line,
      headerLines: [...inputs.headerNames()].map(
        (name) => `${name}: ${name.endsWith("authorization") ? "(withheld)" : inputs.header(name)}`,
      ),
      script: this.process.file,
      failure,
      maxBodyLength: scriptLogBuffer,
    }).catch((error) =>
      log(
        toBytes(
          `The ScriptLog ${scriptLog} cannot be written: ${describeError(error)}. Let User write to it`,
        ),
      ),
    );
  }

  receive(response: Response): Reply | Refusal | InternalRequest {
    const { request, process } = this;
    if (process.output === "raw") return relay(response);
    if (process.output === "nph") return { ...relay(response), isVerbatim: true };
    const unmet = request.isLookup ? undefined : unmetCondition(request, response);
    const { plain, alwaysFields } = splitFields(response.fields);
    if (unmet === 412) return new Refusal(412, UNMET_CONDITION.reason, alwaysFields);
    const location = plain.findLast(([name]) => /^location$/i.test(name))?.[1];
    if (location !== undefined && response.status === 200 && !unmet)
      return this.redirect(location, alwaysFields);
    // As in Apache, output that names no type has the type of the script's own file name.
    const { type } = representationOf(request);
    if (type && response.field("content-type") === undefined) plain.push(["Content-Type", type]);
    return relay(response, plain, unmet, alwaysFields);
  }

  /** Acts on a `Location` that came with no status of its own (RFC 3875, sections 6.2.2 and 6.2.3). */
  private redirect(location: Bytes, fields: Reply["fields"]): Refusal | InternalRequest {
    const { request, process } = this;
    if (!location.startsWith("/"))
      return new Refusal(302, `${process.name} redirects`, [...fields, ["Location", location]], this);
    const next = request.internalRedirect(
      "script",
      localTarget(request, location.replace(/#.*/s, ""), false),
    );
    next.alwaysFields = [...next.alwaysFields, ...fields];
    return next;
  }

  describe(): ForwardDescription {
    const { request, process } = this;
    const { mapping, rules, server } = request;
    const handler = handlerOf(request);
    const aliased = mapping?.isScript && !handler ? mapping : undefined;
    const file = toText(process.file);
    const script = {
      file,
      arguments: process.args.map(toText),
      variables: describeVariables(process.variables),
    };
    return {
      directive: aliased?.directive ?? (handler ? "cgi-script" : "application/x-httpd-cgi"),
      at: aliased?.at ?? handler?.at ?? rules.optionsAt ?? server.at,
      url: file,
      balancing: undefined,
      backends: [
        {
          address: "CGI",
          tls: undefined,
          timeoutMs: process.timeoutMs,
          role: undefined,
          request: [],
          script,
        },
      ],
    };
  }
}
