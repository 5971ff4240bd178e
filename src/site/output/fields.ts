// What the rules add to a response's headers: `Vary`, expiry and the `Header` lines.

import type { Bytes } from "../../base/bytes.ts";
import { setFirst } from "../../base/collections.ts";
import type { HeaderAction } from "../../config/model/rules/headers.ts";
import { formatDate } from "../../http/dates.ts";
import { essenceOf } from "../../http/media-type.ts";
import type { Field } from "../../http/response.ts";
import type { ReadVariable } from "../../lang/expression/variables.ts";
import {
  appended,
  applyHeaderAction,
  fieldValue,
  isInForce,
  isNamed,
  listItems,
  without,
} from "../headers/actions.ts";
import type { Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { type ResponseSoFar, readVariable } from "../request/variables.ts";

export const SERVER: Field = ["Server", "vhostd"];

const BY_CODING = ["Accept-Encoding"];

/** What `finish` has settled about a reply before the header rules see it. */
interface ReplyFacts {
  readonly status: number;
  /** The type without the default charset. */
  readonly type: Bytes | undefined;
  /** Whether another `Accept-Encoding` may get another coding. */
  readonly hasCodings: boolean;
}

/** Returns a response's final headers. As in Apache, there are two lists until the end, and `Header always` has its own. */
export function applyHeaderRules(
  request: InternalRequest,
  reply: Reply,
  { status, type, hasCodings }: ReplyFacts,
): readonly Field[] {
  const { rules } = request;
  const { body, validators, isBuiltIn } = reply;
  let fields = fieldValue(reply.fields, "Server") === undefined ? [SERVER, ...reply.fields] : reply.fields;
  let alwaysFields = firstAlwaysFields(request, reply);
  const response: ResponseSoFar = {
    status,
    type,
    modified: validators && "tag" in body ? body.modified : undefined,
    field: (name) => fieldValue(fields, name) ?? fieldValue(alwaysFields, name),
  };
  const vary = new VaryList();
  if (!isBuiltIn) fields = vary.add(fields, request.vary);
  if (hasCodings) fields = vary.add(fields, BY_CODING);
  if (rules.expiresActive && status < 400 && response.field("Expires") === undefined)
    fields = withExpiry(fields, request, response);

  const read: ReadVariable = (variable) => readVariable(request, variable, response);
  // A condition's names go into `Vary` at once, so that a later line can unset or replace them.
  const applies = (action: HeaderAction): boolean => {
    const known = request.vary.length;
    const isTrue = isInForce(action, request, read);
    fields = vary.add(fields, request.vary.slice(known));
    if (/^vary$/i.test(action.name) || action.verb === "echo") vary.forget();
    return isTrue;
  };
  for (const action of rules.alwaysHeaders) {
    if (applies(action)) alwaysFields = applyHeaderAction(alwaysFields, action, request, read);
  }
  for (const action of isBuiltIn ? [] : rules.headers) {
    if (applies(action)) fields = applyHeaderAction(fields, action, request, read);
  }

  if (alwaysFields.length > 0)
    fields = [...alwaysFields, ...fields.filter((field) => !isReplaced(field, alwaysFields))];
  if (request.env?.has("force-no-vary")) return without(fields, "Vary");
  // No `Header` line may remove `Accept-Encoding` from `Vary`, or a cache would give compressed bytes to anybody.
  if (hasCodings) fields = new VaryList().add(fields, BY_CODING);
  return request.dialect.mergesVary ? withOneVary(fields) : fields;
}

/** Returns the fields that go with any status: those of negotiation, of an error, of the handler, and the flag `CO`'s cookies. */
function firstAlwaysFields(
  { alwaysFields, failure, shared }: InternalRequest,
  reply: Reply,
): readonly Field[] {
  const fields = [...alwaysFields];
  if (failure && !reply.isBuiltIn) fields.push(...failure.refusal.fields);
  if (reply.alwaysFields) fields.push(...reply.alwaysFields);
  for (const cookie of shared.cookies?.values() ?? []) fields.push(["Set-Cookie", cookie]);
  return fields;
}

/** Returns whether `Header always` has set a field of which a response has only one. */
function isReplaced(field: Field, alwaysFields: readonly Field[]): boolean {
  return (
    (isNamed(field, "Content-Type") || isNamed(field, "Server")) &&
    fieldValue(alwaysFields, field[0]) !== undefined
  );
}

function varyNames(fields: readonly Field[]): Bytes[] {
  return fields.flatMap((field) => (isNamed(field, "Vary") ? listItems(field[1]) : []));
}

/** Adds names to `Vary`, each once. It remembers what is listed, so that the field is not parsed again for each name. */
class VaryList {
  private listed: Set<string> | undefined = undefined;

  add(fields: readonly Field[], names: readonly string[]): readonly Field[] {
    if (names.length === 0) return fields;
    this.listed ??= new Set(varyNames(fields).map((name) => name.toLowerCase()));
    const added: string[] = [];
    for (const name of names) {
      if (!this.listed.has(name.toLowerCase())) added.push(name);
      this.listed.add(name.toLowerCase());
    }
    return added.length > 0 ? appended(fields, "Vary", added.join(", ")) : fields;
  }

  /** Drops what is remembered about the field. It must be called when something else changes the field. */
  forget(): void {
    this.listed = undefined;
  }
}

function withOneVary(fields: readonly Field[]): readonly Field[] {
  if (fieldValue(fields, "Vary") === undefined) return fields;
  const distinct = new Map<string, Bytes>();
  for (const name of varyNames(fields)) setFirst(distinct, name.toLowerCase(), name);
  return [...without(fields, "Vary"), ["Vary", [...distinct.values()].join(",")]];
}

/** Adds `Expires` and `max-age`. */
function withExpiry(
  fields: readonly Field[],
  { rules: { expiresByType, expiresDefault }, entry, inputs, dialect }: InternalRequest,
  { type = "", modified }: ResponseSoFar,
): readonly Field[] {
  const essence = essenceOf(type);
  const expiry =
    expiresByType.get(essence) ?? expiresByType.get(essence.replace(/\/.*/, "/*")) ?? expiresDefault;
  if (!expiry) return fields;
  const now = inputs.second();
  const start =
    expiry.from === "access" ? now : (modified ?? (entry && Math.floor(entry.stats.mtimeMs / 1000)));
  if (start === undefined) return fields;
  const maxAge = Math.max(0, start + expiry.seconds - now);
  const end = dialect.expiresInPast ? start + expiry.seconds : now + maxAge;
  return [...appended(fields, "Cache-Control", `max-age=${maxAge}`), ["Expires", formatDate(end)]];
}
