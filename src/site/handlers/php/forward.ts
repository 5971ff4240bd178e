import { type Backend, formatAddress } from "../../../backend/backend.ts";
import type { Backends } from "../../../backend/backends.ts";
import type { ScriptRequest } from "../../../backend/cgi/script.ts";
import { type Bytes, toText } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import { checkPreconditions } from "../../../http/conditionals.ts";
import { parseDate } from "../../../http/dates.ts";
import type { Downstream } from "../../../http/downstream.ts";
import { DEFAULT_BACKEND_BODY_LIMIT } from "../../../http/limits.ts";
import { GET } from "../../../http/methods.ts";
import type { Field, Response } from "../../../http/response.ts";
import { Refusal } from "../../refusal.ts";
import type { Forward, ForwardDescription, Reply, ScriptLog } from "../../request/handler.ts";
import { METHOD } from "../../request/inputs.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ScriptFile } from "../cgi/variables.ts";
import { overriddenError, relay } from "../relay/reply.ts";
import { reverseFields } from "../relay/reverse.ts";
import { fastCgiVariables } from "./variables.ts";

/** Behind `mod_proxy_fcgi`, `Header` reaches only these of a script's fields. `Header always` reaches the others. */
const PLAIN_FIELD = /^(content-(type|range)|location|etag|last-modified|server)$/i;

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
    // As in Apache, a script that names its status has dealt with the conditions itself.
    const unmet = response.reason === undefined ? unmetCondition(request, response) : undefined;
    if (unmet === 412) return new Refusal(412, "The script's response does not meet the request's condition");
    const overridden = request.previous ? undefined : overriddenError(request, response);
    if (overridden) return overridden;
    const plain: Field[] = [];
    const alwaysFields: Field[] = [];
    for (const field of reverseFields(request, response.fields))
      (PLAIN_FIELD.test(field[0]) ? plain : alwaysFields).push(field);
    return { ...relay(response, plain, unmet), alwaysFields };
  }

  describe(): ForwardDescription {
    const address = formatAddress(this.backend.address);
    const { directive, at, url = address } = this.line;
    const variables = [...this.script.variables].map(([name, value]) => [toText(name), toText(value)]);
    const applied = "program" in this.backend.address ? this.request.rules.php?.settings : undefined;
    const settings = [...(applied ?? [])].map(([name, { value, at }]) => ({ name, value, at }));
    const script = {
      file: toText(this.file.filename),
      variables: Object.fromEntries(variables.sort()),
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

/** Returns whether Apache's handler for plain files would have discarded the body, before it refused the request. */
function wasBodyDiscarded({ failure }: InternalRequest): boolean {
  if (!failure || failure.request.isScript) return false;
  return failure.refusal.module === "core" && [404, 405, 501].includes(failure.refusal.status);
}

function unmetCondition(
  { shared, method, inputs }: InternalRequest,
  response: Response,
): 304 | 412 | undefined {
  if (!shared.isConditional || method !== GET || response.status !== 200) return undefined;
  const etag = response.field("etag")?.replace(/^W\//, "");
  const modified = parseDate(response.field("last-modified"));
  return checkPreconditions((name) => inputs.header(name), { etag, modified }, true);
}
