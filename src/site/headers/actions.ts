import type { Bytes } from "../../base/bytes.ts";
import type { HeaderAction } from "../../config/model/rules/headers.ts";
import type { Field } from "../../http/response.ts";
import type { ReadVariable } from "../../lang/expression/variables.ts";
import { testPattern } from "../../lang/pattern/pattern.ts";
import { replaceMatches } from "../../lang/pattern/replace.ts";
import { Env } from "../request/env.ts";
import { fill, judge } from "../request/expressions.ts";
import { bounded } from "../request/interruptions.ts";
import type { VariableScope } from "../request/variables.ts";

/** The headers that `Header echo` never copies, because they describe the request's own message. */
const NEVER_ECHOED = /^(content-(length|range)|transfer-encoding|connection|keep-alive|date)$/;

export function isNamed(field: Field, wanted: string): boolean {
  const name = field[0];
  return name.length === wanted.length && (name === wanted || name.toLowerCase() === wanted.toLowerCase());
}

export function fieldValue(fields: readonly Field[], name: string): Bytes | undefined {
  return fields.find((field) => isNamed(field, name))?.[1];
}

export function without(fields: readonly Field[], name: string): Field[] {
  return fields.filter((field) => !isNamed(field, name));
}

/** Returns the fields with a value added to the list in one header, which is made if it is missing. */
export function appended(fields: readonly Field[], name: string, value: Bytes): Field[] {
  const at = fields.findIndex((field) => isNamed(field, name));
  return at < 0 ? [...fields, [name, value]] : fields.with(at, [name, `${fields[at]?.[1]}, ${value}`]);
}

export function listItems(list: Bytes): Bytes[] {
  return (list.match(/(?:"[^"]*"?|[^,"])+/g) ?? []).map((item) => item.trim());
}

/** Returns whether a `Header` line has no condition, or one that holds. */
export function isInForce({ condition }: HeaderAction, scope: VariableScope, read: ReadVariable): boolean {
  if (!condition) return true;
  if (condition.kind !== "env") return judge(scope, condition, read).holds;
  return (read({ source: "env", name: condition.name }) !== undefined) === condition.isSet;
}

/** Returns the fields as one `Header` or `RequestHeader` line leaves them. */
export function applyHeaderAction(
  fields: readonly Field[],
  action: HeaderAction,
  scope: VariableScope,
  read: ReadVariable,
): readonly Field[] {
  const { inputs } = scope;
  const { verb, name, pattern } = action;
  // As in Apache, a line break in a variable becomes a space. So do the controls that `unescape` can make.
  const value = bounded(name, fill(scope, action.value, read)).replace(/[\0-\x08\n-\x1f\x7f]/g, " ");
  const old = fieldValue(fields, name);
  switch (verb) {
    case "unset":
      return without(fields, name);
    case "set":
      return [...without(fields, name), [name, value]];
    case "add":
      return [...fields, [name, value]];
    case "setifempty":
      return old === undefined ? [...fields, [name, value]] : fields;
    case "append":
    case "merge":
      return verb === "merge" && listItems(old ?? "").includes(value)
        ? fields
        : appended(fields, name, value);
    case "edit":
    case "edit*":
      return fields.map((field) =>
        pattern && isNamed(field, name)
          ? [field[0], bounded(name, replaceMatches(field[1], pattern, value, verb === "edit*"))]
          : field,
      );
    case "note":
      if (old !== undefined) scope.notes = new Env(scope.notes).set(value, old);
      return fields;
    case "echo": {
      const names = inputs
        .headerNames()
        .filter((each) => pattern && testPattern(pattern, each) && !NEVER_ECHOED.test(each));
      return [...fields, ...names.map((each): Field => [each, inputs.header(each) ?? ""])];
    }
  }
}
