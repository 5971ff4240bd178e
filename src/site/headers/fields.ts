// What the rules add to a response's headers: `Vary`, expiry and the `Header` lines.

import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { setFirst } from "../../base/collections.ts";
import type { HeaderAction } from "../../config/model/rules/headers.ts";
import { formatDate } from "../../http/dates.ts";
import { essenceOf } from "../../http/media-type.ts";
import type { Field } from "../../http/response.ts";
import type { ReadVariable } from "../../lang/expression/variables.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { type ResponseSoFar, readVariable } from "../request/variables.ts";
import {
  appended,
  applyHeaderAction,
  fieldValue,
  isInForce,
  isNamed,
  listItems,
  without,
} from "./actions.ts";

export const SERVER: Field = ["Server", "vhostd"];

/** A response before the rules have seen it. */
export interface Draft {
  readonly status: number;
  readonly fields: readonly Field[];
  /** A refusal's own headers, such as `Location`. They are kept with those of `Header always`. */
  readonly alwaysFields: readonly Field[];
  /** Without the default charset. */
  readonly type: Bytes | undefined;
  /** Seconds, for a file that has been opened. */
  readonly modified?: number | undefined;
  /** Whether the page is one of vhostd's own for an error or a redirect, which only `Header always` reaches. */
  readonly isBuiltIn?: boolean;
  /** Whether `Accept-Encoding` chooses among variants. */
  readonly hasCodings?: boolean;
}

export function finishFields(request: InternalRequest, draft: Draft): readonly Field[] {
  const { rules } = request;
  let { fields, alwaysFields } = draft;
  if (request.alwaysFields.length > 0) alwaysFields = [...request.alwaysFields, ...alwaysFields];
  for (const cookie of request.shared.cookies?.values() ?? [])
    alwaysFields = [...alwaysFields, ["Set-Cookie", cookie]];
  if (!draft.isBuiltIn) fields = request.vary.reduce(varyingBy, fields);
  if (draft.hasCodings) fields = varyingBy(fields, "Accept-Encoding");
  if (rules.expiresActive && draft.status < 400 && fieldValue(alwaysFields, "Expires") === undefined)
    fields = withExpiry(fields, request, draft);

  const response: ResponseSoFar = {
    status: draft.status,
    type: draft.type,
    modified: draft.modified,
    field: (name) => fieldValue(fields, name) ?? fieldValue(alwaysFields, name),
  };
  const read: ReadVariable = (variable) => readVariable(request, variable, response);
  // A later line can unset or replace the `Vary` that the conditions so far have made.
  let varied = request.vary.length;
  const applies = (action: HeaderAction): boolean => {
    const isTrue = isInForce(action, request, read);
    fields = request.vary.slice(varied).reduce(varyingBy, fields);
    varied = request.vary.length;
    return isTrue;
  };
  for (const action of rules.alwaysHeaders) {
    if (applies(action)) alwaysFields = applyHeaderAction(alwaysFields, action, request, read);
  }
  for (const action of draft.isBuiltIn ? [] : rules.headers) {
    if (applies(action)) fields = applyHeaderAction(fields, action, request, read);
  }

  if (alwaysFields.length > 0)
    fields = [...alwaysFields, ...fields.filter((field) => !isReplaced(field, alwaysFields))];
  if (request.env?.has("force-no-vary")) return without(fields, "Vary");
  // A cache that did not know would give compressed bytes to anybody.
  if (draft.hasCodings) fields = varyingBy(fields, "Accept-Encoding");
  return request.dialect.mergesVary ? withOneVary(fields) : fields;
}

/** A response has only one of each of these. */
function isReplaced(field: Field, alwaysFields: readonly Field[]): boolean {
  return (
    (isNamed(field, "Content-Type") || isNamed(field, "Server")) &&
    fieldValue(alwaysFields, field[0]) !== undefined
  );
}

function varyNames(fields: readonly Field[]): Bytes[] {
  return fields.flatMap((field) => (isNamed(field, "Vary") ? listItems(field[1]) : []));
}

function varyingBy(fields: readonly Field[], name: string): readonly Field[] {
  const isListed = varyNames(fields).some((listed) => listed.toLowerCase() === name.toLowerCase());
  return isListed ? fields : appended(fields, "Vary", name);
}

function withOneVary(fields: readonly Field[]): readonly Field[] {
  if (fieldValue(fields, "Vary") === undefined) return fields;
  const distinct = new Map<string, Bytes>();
  for (const name of varyNames(fields)) setFirst(distinct, name.toLowerCase(), name);
  return [...without(fields, "Vary"), ["Vary", [...distinct.values()].join(",")]];
}

function withExpiry(
  fields: readonly Field[],
  { rules: { expiresByType, expiresDefault }, entry, inputs }: InternalRequest,
  { type = "", modified }: Draft,
): readonly Field[] {
  const essence = essenceOf(type);
  const expiry =
    expiresByType.get(essence) ?? expiresByType.get(essence.replace(/\/.*/, "/*")) ?? expiresDefault;
  const start =
    expiry?.from === "access"
      ? clock.second
      : (modified ?? (entry && Math.floor(entry.stats.mtimeMs / 1000)));
  if (!expiry || start === undefined || fieldValue(fields, "Expires") !== undefined) return fields;
  inputs.fleeting();
  const end = start + expiry.seconds;
  return [
    ...appended(fields, "Cache-Control", `max-age=${Math.max(0, end - clock.second)}`),
    ["Expires", formatDate(end)],
  ];
}
