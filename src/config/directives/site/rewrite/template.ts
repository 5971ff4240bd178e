import { toBytes } from "../../../../base/bytes.ts";
import { findVariable, type Variable } from "../../../../lang/expression/variables.ts";
import type { Template, TemplatePart } from "../../../../lang/rewrite/rule.ts";
import { DirectiveError } from "../../../problem.ts";
import type { Environment } from "../../directive.ts";

const MAX_MAP_DEPTH = 16;

const groupsOf = (source: "rule" | "condition"): TemplatePart[] =>
  Array.from({ length: 10 }, (_, group) => ({ source, group }));
const GROUPS = { rule: groupsOf("rule"), condition: groupsOf("condition") };

/** Returns the index of the first `wanted` that is outside any braces, or -1. */
function findOutsideBraces(text: string, wanted: string): number {
  for (let at = 0, depth = 0; at < text.length; at++) {
    if (text[at] === wanted && depth === 0) return at;
    depth += Number(text[at] === "{") - Number(text[at] === "}");
  }
  return -1;
}

function split(text: string, separator: string): [before: string, after: string | undefined] {
  const at = findOutsideBraces(text, separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

/** Reads the strings in which `$1`, `%1`, `%{VARIABLE}` and `${MAP:KEY|DEFAULT}` are filled in. */
export class TemplateReader {
  /** These names are not variables. Apache makes them empty, which is seldom what was meant. */
  readonly unknownVariables: string[] = [];
  private readonly env: Environment | undefined;

  /** `%{ENV:NAME}` falls back to `env`, the server's own environment. */
  constructor(env: Environment | undefined) {
    this.env = env;
  }

  read(source: string, depth = 0): Template {
    if (depth > MAX_MAP_DEPTH)
      throw new DirectiveError(`Map lookups are nested deeper than ${MAX_MAP_DEPTH}`);
    const parts: TemplatePart[] = [];
    for (let rest = source; rest !== ""; ) {
      const [piece = "", escaped, sign, digit] = /^(?:\\(.)|([$%])(?:(\d)|\{)|.[^\\$%]*)/s.exec(rest) ?? [];
      rest = rest.slice(piece.length);
      const [inside, after] = sign && !digit ? split(rest, "}") : [];
      const braced =
        inside === undefined || after === undefined ? undefined : this.braced(sign === "$", inside, depth);
      if (braced !== undefined) rest = after ?? "";
      if (digit) parts.push(GROUPS[sign === "$" ? "rule" : "condition"][Number(digit)] as TemplatePart);
      else parts.push(braced ?? toBytes(escaped ?? piece));
    }
    // Copying drops the array's spare capacity, which adds up in a file of thousands of rules.
    return parts.slice();
  }

  private braced(isMap: boolean, inside: string, depth: number): TemplatePart | undefined {
    if (!isMap) return this.variable(inside);
    const [name, lookup] = split(inside, ":");
    if (lookup === undefined) return undefined;
    const [key, fallback = ""] = split(lookup, "|");
    return { source: "map", name, key: this.read(key, depth + 1), fallback: this.read(fallback, depth + 1) };
  }

  private variable(name: string): TemplatePart {
    const [, by, inner = ""] = /^LA-([UF]):(?:LA-[UF]:)*(.+)$/is.exec(name) ?? [];
    const variable = this.plainVariable(by ? inner : name);
    if (!by || variable === "") return variable;
    return { source: "look-ahead", by: by.toUpperCase() === "U" ? "url" : "file", variable };
  }

  private plainVariable(name: string): Variable | "" {
    const found = findVariable(name);
    if (!found) this.unknownVariables.push(name);
    if (found?.source !== "env") return found ?? "";
    const own = this.env?.[name.slice(name.indexOf(":") + 1)];
    return typeof own === "string" ? { ...found, unset: toBytes(own) } : found;
  }
}
