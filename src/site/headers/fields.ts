// What the rules add to a response's headers: `Vary`, expiry and the `Header` lines.

import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { setFirst } from "../../base/collections.ts";
import type { HeaderAction } from "../../config/model/rules/headers.ts";
import { formatDate } from "../../http/dates.ts";
import type { Field } from "../../http/response.ts";
import type { ReadVariable } from "../../lang/expression/variables.ts";
import type { Round } from "../request/round.ts";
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
  readonly lasting: readonly Field[];
  /** Without the default charset. */
  readonly type: Bytes | undefined;
  /** Seconds, for a file that has been opened. */
  readonly modified?: number | undefined;
  /** Whether the page is one of vhostd's own for an error or a redirect, which only `Header always` reaches. */
  readonly isBuiltIn?: boolean;
  /** Whether `Accept-Encoding` chooses among variants. */
  readonly hasCodings?: boolean;
}

export function finishFields(round: Round, draft: Draft): readonly Field[] {
  const { rules } = round;
  let { fields, lasting } = draft;
  if (round.lasting.length > 0) lasting = [...round.lasting, ...lasting];
  for (const cookie of round.shared.cookies?.values() ?? []) lasting = [...lasting, ["Set-Cookie", cookie]];
  if (!draft.isBuiltIn) fields = round.vary.reduce(varyingBy, fields);
  if (draft.hasCodings) fields = varyingBy(fields, "Accept-Encoding");
  if (rules.expiresActive && draft.status < 400 && fieldValue(lasting, "Expires") === undefined)
    fields = withExpiry(fields, round, draft);

  const response: ResponseSoFar = {
    status: draft.status,
    type: draft.type,
    modified: draft.modified,
    field: (name) => fieldValue(fields, name) ?? fieldValue(lasting, name),
  };
  const read: ReadVariable = (variable) => readVariable(round, variable, response);
  // A later line can unset or replace the `Vary` that the conditions so far have made.
  let varied = round.vary.length;
  const applies = (action: HeaderAction): boolean => {
    const isTrue = isInForce(action, round, read);
    fields = round.vary.slice(varied).reduce(varyingBy, fields);
    varied = round.vary.length;
    return isTrue;
  };
  for (const action of rules.alwaysHeaders) {
    if (applies(action)) lasting = applyHeaderAction(lasting, action, round, read);
  }
  for (const action of draft.isBuiltIn ? [] : rules.headers) {
    if (applies(action)) fields = applyHeaderAction(fields, action, round, read);
  }

  if (lasting.length > 0) fields = [...lasting, ...fields.filter((field) => !isReplaced(field, lasting))];
  if (round.env?.has("force-no-vary")) return without(fields, "Vary");
  // A cache that did not know would give compressed bytes to anybody.
  if (draft.hasCodings) fields = varyingBy(fields, "Accept-Encoding");
  return round.dialect.mergesVary ? withOneVary(fields) : fields;
}

/** A response has only one of each of these. */
function isReplaced(field: Field, lasting: readonly Field[]): boolean {
  return (
    (isNamed(field, "Content-Type") || isNamed(field, "Server")) &&
    fieldValue(lasting, field[0]) !== undefined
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
  { rules: { expiresByType, expiresDefault }, entry, inputs }: Round,
  { type = "", modified }: Draft,
): readonly Field[] {
  const essence = type.replace(/\s*;.*/s, "");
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
