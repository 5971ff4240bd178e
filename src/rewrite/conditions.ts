import type { Bytes } from "../base/bytes.ts";
import type { Comparison, RewriteCondition } from "../config/model/rules/rewrite.ts";
import { evaluate } from "../expression/evaluate.ts";
import { matchPattern } from "../pattern/pattern.ts";
import type { Expander } from "./expand.ts";
import type { RewriteHost } from "./host.ts";

/** The conditions that decided in the rule's favour, or nothing if they do not hold. `OR` binds the tighter. */
export function checkConditions(
  conditions: readonly RewriteCondition[],
  expander: Expander,
  host: RewriteHost,
): RewriteCondition[] | undefined {
  const held: RewriteCondition[] = [];
  let skipsAlternative = false;
  for (const condition of conditions) {
    if (skipsAlternative) {
      skipsAlternative = condition.orNext;
    } else if (holds(condition, expander, host)) {
      held.push(condition);
      skipsAlternative = condition.orNext;
    } else if (!condition.orNext) {
      return undefined;
    }
  }
  return held;
}

function holds(condition: RewriteCondition, expander: Expander, host: RewriteHost): boolean {
  const input = expander.expand(condition.subject);
  const matched = passes(condition, input, expander, host) !== condition.isNegated;
  host.trace?.({ kind: "condition", at: condition.at, text: condition.text, input, matched });
  return matched;
}

function passes(
  { test, isNegated, ignoresCase }: RewriteCondition,
  input: Bytes,
  expander: Expander,
  host: RewriteHost,
): boolean {
  switch (test.kind) {
    case "file":
      return host.testFile(test.test, input);
    case "subrequest":
      return input !== "" && host.isAccessible(test.of, input);
    case "expression": {
      const groups: (Bytes | undefined)[] = [];
      const isTrue = evaluate(test.expression, host.read, groups);
      if (groups.length > 0) expander.conditionGroups = groups;
      return isTrue;
    }
    case "number":
      return isOrdered(test.comparison, leadingNumber(input) - leadingNumber(test.operand));
    case "text":
      return isOrdered(test.comparison, compareText(input, test.operand, ignoresCase));
    case "pattern": {
      const found = matchPattern(test.pattern, input);
      if (found && !isNegated) expander.conditionGroups = found.groups;
      return found !== undefined;
    }
  }
}

function isOrdered(comparison: Comparison, difference: number): boolean {
  return comparison.includes(difference < 0 ? "<" : difference > 0 ? ">" : "=");
}

function leadingNumber(text: Bytes): number {
  return Number.parseInt(text, 10) || 0;
}

/** In Apache the longer text is the greater, unless case is ignored. */
function compareText(one: Bytes, other: Bytes, ignoresCase: boolean): number {
  if (!ignoresCase && one.length !== other.length) return one.length - other.length;
  const [left, right] = ignoresCase ? [asciiLower(one), asciiLower(other)] : [one, other];
  return Number(left > right) - Number(left < right);
}

export function asciiLower(text: Bytes): Bytes {
  return text.replace(/[A-Z]+/g, (run) => run.toLowerCase());
}

/** The request headers that a condition read and found. The response depends on them. */
export function headersRead({ subject, varies }: RewriteCondition, host: RewriteHost): string[] {
  return subject.flatMap((part) =>
    varies && typeof part === "object" && "spelling" in part && part.spelling && host.read(part) !== undefined
      ? part.spelling
      : [],
  );
}
