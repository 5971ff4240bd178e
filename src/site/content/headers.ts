import { clock } from "../../base/clock.ts";
import type { HeaderAction, Rules } from "../../config/model/rules.ts";
import type { Validators } from "../../http/conditionals.ts";
import { formatDate } from "../../http/dates.ts";
import type { Field } from "../../http/response.ts";
import type { FileResource } from "../map/resource.ts";

export const SERVER: Field = ["Server", "vhostd"];
const ACCEPT_RANGES: Field = ["Accept-Ranges", "bytes"];

/** The headers that describe a file. An error document has no validators: it is not what the URL names. */
export function fileFields(
  { representation, rules }: FileResource,
  validators: Validators | undefined,
): Field[] {
  const { type, essence, encodings, languages } = representation;
  const fields: Field[] = [SERVER, ["Content-Type", type]];
  if (encodings.length > 0) fields.push(["Content-Encoding", encodings.join(", ")]);
  if (languages.length > 0) fields.push(["Content-Language", languages.join(", ")]);
  if (validators) {
    const { etag, modified } = validators;
    fields.push(["Last-Modified", formatDate(modified)], ["ETag", etag], ACCEPT_RANGES);
    if (rules.expiresActive) fields.push(...expires(rules, essence, modified));
  }
  return applyHeaders(fields, rules.headers);
}

function expires({ expiresByType, expiresDefault }: Rules, type: string, modified: number): Field[] {
  const expiry = expiresByType.get(type) ?? expiresByType.get(type.replace(/\/.*/, "/*")) ?? expiresDefault;
  return expiry
    ? [["Expires", formatDate((expiry.from === "access" ? clock.second : modified) + expiry.seconds)]]
    : [];
}

export function isNamed([name]: Field, wanted: string): boolean {
  return name.toLowerCase() === wanted.toLowerCase();
}

/** The `Header` directives, in order. */
export function applyHeaders(fields: Field[], actions: readonly HeaderAction[]): Field[] {
  return actions.reduce((current, { action, name, value }): Field[] => {
    const at = current.findIndex((field) => isNamed(field, name));
    if (action === "append" && at >= 0) return current.with(at, [name, `${current[at]?.[1]}, ${value}`]);
    const kept = action === "add" ? current : current.filter((field) => !isNamed(field, name));
    return action === "unset" ? kept : [...kept, [name, value]];
  }, fields);
}
