// A back end's response on its way to the client, whatever protocol brought it.

import type { Field, Response } from "../../../http/response.ts";
import { isNamed } from "../../headers/actions.ts";
import { Refusal } from "../../refusal.ts";
import type { Reply } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";

/** Returns the error that `ProxyErrorOverride` puts in a response's place. A 401 keeps its challenge. */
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

/** Returns the reply that passes a back end's response on. `fields` and `status` stand in for the response's own. */
export function relay(
  response: Response,
  fields = response.fields,
  status = response.status,
  alwaysFields: readonly Field[] | undefined = undefined,
): Reply {
  const reason = status === response.status ? response.reason : undefined;
  // A back end's response is never read from a file.
  return { status, reason, fields, alwaysFields, body: response.body as Reply["body"] };
}
