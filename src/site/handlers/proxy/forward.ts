import { type Backend, type BackendRequest, formatAddress } from "../../../backend/backend.ts";
import type { Backends } from "../../../backend/backends.ts";
import { formatHead } from "../../../backend/http/request-head.ts";
import { toText } from "../../../base/bytes.ts";
import type { Downstream } from "../../../http/downstream.ts";
import { DEFAULT_BACKEND_BODY_LIMIT } from "../../../http/limits.ts";
import type { Response } from "../../../http/response.ts";
import { appended } from "../../headers/actions.ts";
import type { Refusal } from "../../refusal.ts";
import type { Forward, ForwardDescription, Reply } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { overriddenError, relay } from "../relay/reply.ts";
import { reverseFields } from "../relay/reverse.ts";
import { viaEntry } from "./request.ts";

/** Returns the default limit for a body that goes to a back end. Only one that is stored to learn its length has one. */
export function defaultBodyLimit({ inputs }: InternalRequest, needsLength = false): number | undefined {
  const isStored = needsLength && inputs.markUncacheable().request.bodyLength === "chunked";
  return isStored ? DEFAULT_BACKEND_BODY_LIMIT : undefined;
}

/** A request for one back end that speaks HTTP or uwsgi. */
export class ProxyForward implements Forward {
  readonly request: InternalRequest;
  readonly defaultBodyLimit: number | undefined;
  private readonly target: ProxyTarget;
  private readonly backend: Backend;
  private readonly head: BackendRequest;

  constructor(request: InternalRequest, target: ProxyTarget, backend: Backend, head: BackendRequest) {
    this.request = request;
    this.defaultBodyLimit = defaultBodyLimit(request, head.needsLength);
    this.target = target;
    this.backend = backend;
    this.head = head;
  }

  send(downstream: Downstream, backends: Backends): Promise<Response> {
    return backends.send(this.backend, this.head, downstream);
  }

  receive(response: Response): Reply | Refusal {
    const { request } = this;
    const { via, overriddenErrors } = request.rules.proxying ?? {};
    // As in Apache, neither `ProxyPassReverse` nor `ProxyVia` applies to uwsgi.
    if (this.head.uwsgiVariables) return overriddenError(request, response) ?? relay(response);
    // As in Apache, the response starts with only the back end's `Vary`, whatever headers a RewriteCond read.
    request.vary = [];
    let fields = reverseFields(request, response.fields);
    if (via === "On" || via === "Full") fields = appended(fields, "Via", viaEntry(request));
    // As in Apache, an error document has the back end's own status, unless its errors are overridden.
    const status = overriddenErrors ? request.failure?.refusal.status : undefined;
    return overriddenError(request, response) ?? relay(response, fields, status);
  }

  describe(): ForwardDescription {
    const { head } = this;
    const { directive, at, url } = this.target;
    const { address, tls, timeoutMs, reusesConnections } = this.backend;
    const lines = head.uwsgiVariables
      ? [...head.uwsgiVariables].map(([name, value]) => `${name}=${value}`).sort()
      : formatHead(head, reusesConnections && !head.closesConnection)
          .split("\r\n")
          .slice(0, -1);
    const backend = {
      address: formatAddress(address),
      tls,
      timeoutMs,
      role: undefined,
      request: lines.map(toText),
    };
    return { directive, at, url: toText(url), balancing: undefined, backends: [backend] };
  }
}
