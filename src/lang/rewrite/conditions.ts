import { asciiLower, type Bytes } from "../../base/bytes.ts";
import { matchPattern } from "../pattern/pattern.ts";
import type { Expander } from "./expand.ts";
import type { RewriteHost } from "./host.ts";
import type { RewriteComparison, RewriteCondition } from "./rule.ts";

/**
 * Returns the conditions that let a rule apply, or undefined if it does not. `OR` binds tighter than the implied and.
 */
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
  const { at, text, test, varies, isNegated } = condition;
  if (test.kind === "expression") {
    const { holds: isTrue, groups, values } = host.judge(test, expander.read, varies);
    const matched = isTrue !== isNegated;
    if (isTrue && !isNegated && groups.length > 0) expander.conditionGroups = groups;
    host.trace?.({ kind: "condition", at, text, input: "", matched, values });
    return matched;
  }
  const input = expander.expand(condition.subject);
  const matched = passes(test, condition, input, expander, host) !== isNegated;
  host.trace?.({ kind: "condition", at, text, input, matched });
  return matched;
}

function passes(
  test: Exclude<RewriteCondition["test"], { kind: "expression" }>,
  { isNegated, ignoresCase }: RewriteCondition,
  input: Bytes,
  expander: Expander,
  host: RewriteHost,
): boolean {
  switch (test.kind) {
    case "file":
      return host.testFile(test.test, input);
    case "subrequest":
      return input !== "" && host.isAccessible(test.of, input);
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

function isOrdered(comparison: RewriteComparison, difference: number): boolean {
  return comparison.includes(difference < 0 ? "<" : difference > 0 ? ">" : "=");
}

function leadingNumber(text: Bytes): number {
  return Number.parseInt(text, 10) || 0;
}

/** Orders two texts as `RewriteCond` does: the longer is the greater, unless case is ignored. */
function compareText(one: Bytes, other: Bytes, ignoresCase: boolean): number {
  if (!ignoresCase && one.length !== other.length) return one.length - other.length;
  // One byte past the length of the other text decides the order, so the rest is not converted.
  const [left, right] = ignoresCase
    ? [asciiLower(one.slice(0, other.length + 1)), asciiLower(other)]
    : [one, other];
  return Number(left > right) - Number(left < right);
}

/** Returns the request headers that a condition read and that were present, for `Vary`. */
export function headersRead({ subject, varies }: RewriteCondition, host: RewriteHost): string[] {
  return subject.flatMap((part) =>
    varies && typeof part === "object" && "spelling" in part && part.spelling && host.read(part) !== undefined
      ? part.spelling
      : [],
  );
}
