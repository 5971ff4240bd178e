// A back end's response on its way to the client, whatever protocol brought it.
import { essenceOf } from "../../../http/media-type.ts";
import { type Field, Response } from "../../../http/response.ts";
import { fieldValue, isNamed } from "../../headers/actions.ts";
import { finishFields, SERVER } from "../../headers/fields.ts";
import { Refusal } from "../../refusal.ts";
import type { Outcome } from "../../request/context.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { compressed, compressionOf } from "./compression.ts";

/** `ProxyErrorOverride`. The client still needs a 401's challenge. */
export function overriddenError(
  { rules }: InternalRequest,
  { status, fields }: Response,
): Refusal | undefined {
  const overridden = rules.proxying?.overriddenErrors;
  if (!overridden || status < 400 || (overridden !== true && !overridden.includes(status))) return undefined;
  const kept = status === 401 ? fields.filter((field) => isNamed(field, "WWW-Authenticate")) : [];
  return new Refusal(status, `The back end gave ${status}, and ProxyErrorOverride is on`, kept, {
    module: "proxy",
  });
}

/**
 * Applies expiry, `Header` and compression. `fields` and `status` stand in for the response's own.
 * `alwaysFields` are more of its fields, which only `Header always` reaches.
 */
export function relay(
  request: InternalRequest,
  response: Response,
  fields = response.fields,
  status = response.status,
  alwaysFields: readonly Field[] = [],
): Outcome | Refusal {
  const { failure } = request;
  const type = fieldValue(fields, "Content-Type");
  const compression = compressionOf(request, response, type);
  const finished = finishFields(request, {
    status,
    fields: withDefaults(request, fields, type),
    alwaysFields: failure ? [...failure.refusal.fields, ...alwaysFields] : alwaysFields,
    type,
    hasCodings: compression !== undefined,
  });
  const method = fieldValue(finished, "Content-Encoding") === undefined ? compression?.method : undefined;
  const [sent, body] = method ? compressed(finished, response.body, method) : [finished, response.body];
  const reason = status === response.status ? response.reason : undefined;
  return request.conclude(new Response(status, sent, body, reason), undefined);
}

/** `Server` if the back end names none, and `AddDefaultCharset`. */
function withDefaults(
  { rules, dialect }: InternalRequest,
  fields: readonly Field[],
  type = "",
): readonly Field[] {
  const named = fieldValue(fields, "Server") === undefined ? [SERVER, ...fields] : fields;
  if (!rules.charset || /charset=/i.test(type) || !dialect.textTypes.test(essenceOf(type))) return named;
  return named.map((field) =>
    isNamed(field, "Content-Type") ? [field[0], `${type}; charset=${rules.charset}`] : field,
  );
}
