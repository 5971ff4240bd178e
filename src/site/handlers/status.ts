// `SetHandler server-status`.

import { isLoopback } from "../../base/address.ts";
import type { Eventually } from "../../base/eventually.ts";
import { isNarrowed } from "../../config/model/rules/status.ts";
import { GET } from "../../http/methods.ts";
import { type Field, Response } from "../../http/response.ts";
import { autoText } from "../../status/auto.ts";
import { metricsText } from "../../status/metrics.ts";
import { statusHtml } from "../../status/page.ts";
import type { ReadStatus, Status } from "../../status/status.ts";
import { finishFields, SERVER } from "../headers/fields.ts";
import { Refusal } from "../refusal.ts";
import type { Outcome } from "../request/context.ts";
import type { InternalRequest } from "../request/internal-request.ts";

const PROXY_HEADERS = ["forwarded", "x-forwarded-for", "x-real-ip", "via"];

/** A proxy on this machine makes every visitor look local, so a request that has passed one does not count. */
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

/** Without `read`, as for `explain`, the response has its head and no figures. */
export function sendStatus(
  request: InternalRequest,
  read: ReadStatus | undefined,
): Refusal | Promise<Outcome> {
  const source = { module: "status", at: request.rules.handler?.at };
  // Releases without this handler answer 403, so an upgrade must not open a section that names nobody to the world.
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
  const own: Field[] = [SERVER, ["Cache-Control", "no-store"]];
  if (query.has("refresh"))
    own.push(["Refresh", /^[1-9]\d{0,5}$/.exec(`${query.get("refresh")}`)?.[0] ?? "10"]);
  const status = request.failure?.refusal.status ?? 200;
  const fields = finishFields(request, {
    status,
    fields: [...own, ["Content-Type", form.type]],
    alwaysFields: [],
    type: form.type,
  });
  const text: Promise<string | Buffer> = read
    ? read().then((found) => form.render(found, request.server.name))
    : Promise.resolve("");
  return text.then((body) =>
    request.conclude(
      new Response(status, fields, typeof body === "string" ? Buffer.from(body) : body),
      undefined,
    ),
  );
}
