// The handler `server-status`.

import { isLoopback } from "../../base/address.ts";
import type { Eventually } from "../../base/eventually.ts";
import { isNarrowed, isStatusHandler } from "../../config/model/rules/status.ts";
import { GET } from "../../http/methods.ts";
import type { Field } from "../../http/response.ts";
import { autoText } from "../../status/auto.ts";
import { metricsText } from "../../status/metrics.ts";
import { statusHtml } from "../../status/page.ts";
import type { Status } from "../../status/status.ts";
import { Refusal } from "../refusal.ts";
import type { ContentHandler, Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";

const PROXY_HEADERS = ["forwarded", "x-forwarded-for", "x-real-ip", "via"];

/**
 * Returns whether the client is local. A proxy on this machine makes every visitor look local, so a request that has
 * passed one does not count.
 */
function isFromThisMachine({ inputs }: InternalRequest): boolean {
  const { client, request } = inputs.markUncacheable();
  const hasPassedProxy = client.source !== "socket" || PROXY_HEADERS.some((name) => request.field(name));
  return isLoopback(client.address) && !hasPassedProxy;
}

interface Form {
  readonly type: string;
  render(status: Status, serverName: string): Eventually<string | Buffer>;
}

const PAGE: Form = {
  type: "text/html; charset=utf-8",
  render: statusHtml,
};
const AUTO: Form = {
  type: "text/plain; charset=utf-8",
  render: autoText,
};
const METRICS: Form = {
  type: "text/plain; version=0.0.4; charset=utf-8",
  render: metricsText,
};

const STATUS_HANDLER: ContentHandler = { runsFile: false, handle: statusReply };

export function statusHandler({ rules, proxy }: InternalRequest): ContentHandler | undefined {
  return !proxy && isStatusHandler(rules.handler) ? STATUS_HANDLER : undefined;
}

/** Returns the status page. For `explain`, which gathers no figures, it has a head and no body. */
function statusReply(request: InternalRequest): Refusal | Promise<Reply> {
  const source = { module: "status", at: request.rules.handler?.at };
  // Early builds gave 403 here, and an upgrade must not open to the world a section that has no guard.
  if (!isNarrowed(request.rules, request.method) && !isFromThisMachine(request))
    return new Refusal(
      403,
      "No Require line says who may see server-status, so only this machine may",
      [],
      source,
    );
  if (request.method !== GET)
    return new Refusal(405, "server-status takes only GET and HEAD", [["Allow", "GET, HEAD"]], source);
  request.inputs.markUncacheable();

  const query = new URLSearchParams(request.readQuery());
  const form = query.has("metrics") ? METRICS : query.has("auto") ? AUTO : PAGE;
  const fields: Field[] = [
    ["Cache-Control", "no-store"],
    ["Content-Type", form.type],
  ];
  if (query.has("refresh"))
    fields.push(["Refresh", /^[1-9]\d{0,5}$/.exec(`${query.get("refresh")}`)?.[0] ?? "10"]);
  const figures = request.shared.readStatus?.() ?? Promise.resolve(undefined);
  return figures
    .then((found) => (found ? form.render(found, request.server.name) : ""))
    .then((text) => ({ status: request.status, fields, body: Buffer.from(text) }));
}
