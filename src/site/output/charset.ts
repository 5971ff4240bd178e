import type { Bytes } from "../../base/bytes.ts";
import { UTF8_IF_VALID } from "../../config/model/rules/types.ts";
import { essenceOf } from "../../http/media-type.ts";
import type { Field } from "../../http/response.ts";
import { isUtf8Text } from "../content.ts";
import { isNamed } from "../headers/actions.ts";
import type { Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";

/** Returns whether `AddDefaultCharset` applies to a `Content-Type`. */
export function lacksCharset({ rules, dialect }: InternalRequest, type: Bytes): boolean {
  return Boolean(rules.charset) && dialect.textTypes.test(essenceOf(type)) && !/charset=/i.test(type);
}

/** Returns whether a reply's text is known to be UTF-8. A stream never is, since it has not been read yet. */
function isKnownUtf8({ isUtf8, body }: Reply): boolean {
  return isUtf8 ?? ("tag" in body ? body.isUtf8 : body instanceof Uint8Array && isUtf8Text(body));
}

/** Applies `AddDefaultCharset`. The built-in default goes only on UTF-8, because it would overrule a page's own `<meta>`. */
export function withDefaultCharset(request: InternalRequest, reply: Reply): Reply {
  const { charset } = request.rules;
  const at = charset ? reply.fields.findIndex((field) => isNamed(field, "Content-Type")) : -1;
  if (at < 0) return reply;
  const [name, type] = reply.fields[at] as Field;
  if (!lacksCharset(request, type)) return reply;
  if (charset === UTF8_IF_VALID && !isKnownUtf8(reply)) return reply;
  const label = charset === UTF8_IF_VALID ? "utf-8" : charset;
  return { ...reply, fields: reply.fields.with(at, [name, `${type}; charset=${label}`]) };
}
