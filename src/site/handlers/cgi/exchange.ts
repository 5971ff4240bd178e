// This file has what Apache does alike for a CGI script and for a FastCGI one.
import { type Bytes, toText } from "../../../base/bytes.ts";
import { checkPreconditions } from "../../../http/conditionals.ts";
import { parseDate } from "../../../http/dates.ts";
import { GET } from "../../../http/methods.ts";
import type { Field, Response } from "../../../http/response.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";

const PLAIN_FIELD = /^(content-(type|range)|location|etag|last-modified|server)$/i;

export const UNMET_CONDITION = new Refusal(
  412,
  "The script's response does not meet the request's condition",
);

/** Splits a script's headers into the few that `Header` reaches, and the rest, which only `Header always` reaches. */
export function splitFields(fields: readonly Field[]): { plain: Field[]; alwaysFields: Field[] } {
  return {
    plain: fields.filter(([name]) => PLAIN_FIELD.test(name)),
    alwaysFields: fields.filter(([name]) => !PLAIN_FIELD.test(name)),
  };
}

/** Returns whether an error document gets no body. Apache's handler for plain files reads it before it refuses. */
export function wasBodyDiscarded({ failure }: InternalRequest): boolean {
  if (!failure || failure.request.isScript) return false;
  return failure.refusal.module === "core" && [404, 405, 501].includes(failure.refusal.status);
}

/** Returns the status that the request's `If-…` headers give. A script that names a status has dealt with them itself. */
export function unmetCondition(
  { shared, method, inputs }: InternalRequest,
  response: Response,
): 304 | 412 | undefined {
  if (!shared.isConditional || method !== GET || response.status !== 200 || response.reason !== undefined)
    return undefined;
  const etag = response.field("etag")?.replace(/^W\//, "");
  const modified = parseDate(response.field("last-modified"));
  return checkPreconditions((name) => inputs.header(name), { etag, modified }, true);
}

/** Returns a script's variables as `explain` shows them: as text, and sorted by name. */
export function describeVariables(variables: ReadonlyMap<string, Bytes>): Record<string, string> {
  return Object.fromEntries([...variables].map(([name, value]) => [toText(name), toText(value)]).sort());
}
