// The one way out: from any handler's reply to the response that is sent.

import type { Bytes } from "../base/bytes.ts";
import { type Eventually, when } from "../base/eventually.ts";
import { type Field, Response } from "../http/response.ts";
import { whenWithAllowance } from "../lang/pattern/allowance.ts";
import { asStream, release } from "./content.ts";
import { fieldValue } from "./headers/actions.ts";
import { applyIncludes } from "./includes/filter.ts";
import { withDefaultCharset } from "./output/charset.ts";
import { chooseCoding, compressionsFor, withCoding } from "./output/codings.ts";
import { conditionalStatus } from "./output/conditions.ts";
import { compress, hasRoomFor, type Method, methodFor } from "./output/encoders.ts";
import { applyHeaderRules } from "./output/fields.ts";
import { asksForRange, rangeResponse, wholeBody } from "./output/ranges.ts";
import { hasControls, Refusal } from "./refusal.ts";
import type { Outcome } from "./request/context.ts";
import type { Reply } from "./request/handler.ts";
import type { InternalRequest } from "./request/internal-request.ts";

const PRECONDITION_FAILED = new Refusal(412, "A precondition is false");
const DESCRIBES_CONTENT = /^content-(type|encoding|language)$/i;

/**
 * Applies includes, compression, the request's conditions, the header rules and ranges to a reply. An open file goes into
 * the outcome or is closed. A stream goes only into an outcome, because after a throw the same reply may be finished again.
 */
export function finish(request: InternalRequest, reply: Reply): Eventually<Outcome | Refusal> {
  try {
    const made = reply.isVerbatim
      ? new Response(reply.status, reply.fields, wholeBody(reply.body), reply.reason)
      : whenWithAllowance(applyIncludes(request, reply), (filtered) =>
          request.includedBy ? partOfPage(filtered) : encodeOrAbandon(request, reply, filtered),
        );
    return when(made, (response) => {
      if (response instanceof Refusal) {
        closeFile(reply);
        return response;
      }
      request.sentBody = reply.body;
      return request.conclude(response, reply.served, reply.refusal);
    });
  } catch (error) {
    closeFile(reply);
    throw error;
  }
}

/** Returns the response for an included URL. Only its body is used, so no header rule or coding applies. */
function partOfPage({ status, fields, body }: Reply): Response {
  return new Response(status, fields, "close" in body ? asStream(body) : wholeBody(body));
}

/** Encodes what includes made of a reply. A page that was begun may hold an included file open, so a failure ends it. */
function encodeOrAbandon(
  request: InternalRequest,
  source: Reply,
  filtered: Reply,
): Eventually<Response | Refusal> {
  const { body } = filtered;
  if ("discard" in source.body || !("discard" in body)) return encode(request, filtered);
  let made: Eventually<Response | Refusal> | undefined;
  try {
    made = encode(request, filtered);
    return made;
  } finally {
    if (!made || made instanceof Refusal) body.discard();
  }
}

function encode(request: InternalRequest, reply: Reply): Eventually<Response | Refusal> {
  const type = reply.type ?? fieldValue(reply.fields, "Content-Type");
  const offered = compressionsFor(request, reply, type);
  const hasCodings = offered.length > 0 || reply.precompressed !== undefined;
  const method = offered.length > 0 ? chooseMethod(request, reply, offered, type) : undefined;
  return respond(request, withDefaultCharset(request, reply), type, hasCodings, method);
}

/** Returns how to compress the reply for this client, or undefined to send it as it is. A range is never compressed. */
function chooseMethod(
  request: InternalRequest,
  reply: Reply,
  offered: readonly Method["coding"][],
  type: Bytes | undefined,
): Method | undefined {
  const coding = reply.validators && asksForRange(request) ? undefined : chooseCoding(request, offered);
  if (!coding) return undefined;
  const method = methodFor(coding, request.server.settings);
  if (hasRoomFor(reply.body, method, type)) return method;
  // The outcome is not cached, since the next request may find an encoder free.
  request.inputs.markUncacheable();
  return undefined;
}

function respond(
  request: InternalRequest,
  plain: Reply,
  type: Bytes | undefined,
  hasCodings: boolean,
  method: Method | undefined,
): Eventually<Response | Refusal> {
  const reply = withCoding(request, plain, method);
  const unmet = conditionalStatus(request, reply, method !== undefined);
  const fields = applyHeaderRules(request, reply, { status: unmet ?? reply.status, type, hasCodings });
  // A `Header` line says that the bytes are encoded already.
  if (method && fieldValue(fields, "Content-Encoding") !== undefined)
    return respond(request, plain, type, hasCodings, undefined);

  const refusal = unfitField(fields) ?? (unmet === 412 ? PRECONDITION_FAILED : undefined);
  if (refusal) return refusal;
  const { status, body, reason } = reply;
  if (unmet) {
    const kept = fields.filter(([name]) => !DESCRIBES_CONTENT.test(name));
    return new Response(304, kept, wholeBody(body));
  }
  if (!method)
    return (
      rangeResponse(request, reply, fields, hasCodings) ??
      new Response(status, fields, wholeBody(body), reason)
    );
  return when(
    compress(body, method),
    (compressed) =>
      new Response(status, [...fields, ["Content-Encoding", method.coding]], compressed, reason),
  );
}

function unfitField(fields: readonly Field[]): Refusal | undefined {
  const name = fields.find((field) => hasControls(field[1]))?.[0];
  return name
    ? new Refusal(500, `The header ${name} would hold a control character`, [], { module: "headers" })
    : undefined;
}

/** Closes a reply's file. An as-is file is open behind a stream, which no later attempt will use. */
function closeFile({ body, served }: Reply): void {
  if ("tag" in body) release(body);
  else if (served !== undefined && "discard" in body) body.discard();
}
