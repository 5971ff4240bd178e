import { type Backend, formatAddress } from "../../../backend/backend.ts";
import type { Backends } from "../../../backend/backends.ts";
import type { ScriptRequest } from "../../../backend/cgi/script.ts";
import { type Bytes, toText } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import type { Downstream } from "../../../http/downstream.ts";
import { DEFAULT_BACKEND_BODY_LIMIT } from "../../../http/limits.ts";
import type { Response } from "../../../http/response.ts";
import type { Refusal } from "../../refusal.ts";
import type { Forward, ForwardDescription, Reply, ScriptLog } from "../../request/handler.ts";
import { METHOD } from "../../request/inputs.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import {
  describeVariables,
  splitFields,
  UNMET_CONDITION,
  unmetCondition,
  wasBodyDiscarded,
} from "../cgi/exchange.ts";
import type { ScriptFile } from "../cgi/variables.ts";
import { overriddenError, relay } from "../relay/reply.ts";
import { reverseFields } from "../relay/reverse.ts";
import { fastCgiVariables } from "./variables.ts";

/** This is the line that chose the pool. */
export interface PoolLine {
  readonly directive: string;
  readonly at: Position;
  readonly url?: Bytes;
}

/** This forwards a request to a FastCGI server: as `mod_php` would under `PhpFpm`, and otherwise as `mod_proxy_fcgi` does. */
export class ScriptForward implements Forward {
  readonly takesRefusedBody: boolean;
  readonly line: PoolLine;
  readonly backend: Backend;
  readonly file: ScriptFile;
  readonly script: ScriptRequest;
  readonly defaultBodyLimit = DEFAULT_BACKEND_BODY_LIMIT;
  readonly request: InternalRequest;
  private readonly isProxied: boolean;

  constructor(request: InternalRequest, line: PoolLine, backend: Backend, file: ScriptFile) {
    const { rules, inputs, status, env } = request;
    this.request = request;
    this.line = line;
    this.backend = backend;
    this.file = file;
    this.takesRefusedBody = !wasBodyDiscarded(request);
    this.isProxied = line.directive !== "PhpFpm";
    this.script = {
      variables: fastCgiVariables(request, file, !this.isProxied),
      isHead: inputs.get(METHOD) === "HEAD",
      defaultStatus: status,
      // PHP sends a `Status` with its redirects. A CGI program may send a `Location` alone.
      locationStatus: rules.php?.isGeneric ? 302 : status,
      trustsLength: !this.isProxied || env?.has("ap_trust_cgilike_cl") === true,
    };
  }

  send(downstream: Downstream, backends: Backends, log: ScriptLog): Promise<Response> {
    return backends.runScript(this.backend, this.script, { downstream, log });
  }

  receive(response: Response): Reply | Refusal {
    const { request } = this;
    if (!this.isProxied) return relay(response);
    const unmet = unmetCondition(request, response);
    if (unmet === 412) return UNMET_CONDITION;
    const overridden = request.previous ? undefined : overriddenError(request, response);
    if (overridden) return overridden;
    const { plain, alwaysFields } = splitFields(reverseFields(request, response.fields));
    return relay(response, plain, unmet, alwaysFields);
  }

  describe(): ForwardDescription {
    const address = formatAddress(this.backend.address);
    const { directive, at, url = address } = this.line;
    const applied = "program" in this.backend.address ? this.request.rules.php?.settings : undefined;
    const settings = [...(applied ?? [])].map(([name, { value, at }]) => ({ name, value, at }));
    const script = {
      file: toText(this.file.filename),
      variables: describeVariables(this.script.variables),
      settings,
    };
    const backend = {
      address,
      tls: undefined,
      timeoutMs: this.backend.timeoutMs,
      role: undefined,
      request: [],
      script,
    };
    return { directive, at, url: toText(url), balancing: undefined, backends: [backend] };
  }
}
