import type { Bytes } from "../../base/bytes.ts";
import { checkPreconditions } from "../../http/conditionals.ts";
import { GET } from "../../http/methods.ts";
import { fieldValue } from "../headers/actions.ts";
import type { Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";

/** Returns the status that the request's `If-…` headers ask for in place of the reply's own, if they do. */
export function conditionalStatus(
  { shared, inputs, method }: InternalRequest,
  { validators, status, fields }: Reply,
  isCompressed: boolean,
): 304 | 412 | undefined {
  if (!shared.isConditional) return undefined;
  if (validators) return checkPreconditions((name) => inputs.header(name), validators, method === GET);
  if (!isCompressed || status !== 200 || method !== GET) return undefined;
  // A back end has judged the conditions itself, but it does not know the ETag that compression gave its response.
  const etag = fieldValue(fields, "ETag")?.replace(/^W\//, "");
  const noneMatch = (name: string): Bytes | undefined =>
    name === "if-none-match" ? inputs.header(name) : undefined;
  return etag ? checkPreconditions(noneMatch, { etag, modified: undefined }, true) : undefined;
}
