// Evaluates expressions for a request. They read it through `Inputs`, as every rule does, so the cache knows what they read.
import type { Bytes } from "../../base/bytes.ts";
import type { Condition } from "../../lang/expression/condition.ts";
import {
  Evaluation,
  EvaluationError,
  type ExpressionHost,
  type Groups,
} from "../../lang/expression/evaluate.ts";
import type { FileTest, Text } from "../../lang/expression/expression.ts";
import type { ReadVariable } from "../../lang/expression/variables.ts";
import type { TraceStep } from "./context.ts";
import { readFile, testOnDisk } from "./file-tests.ts";
import type { InternalRequest } from "./internal-request.ts";
import { isAccessibleFile, isAccessibleUrl } from "./subrequests.ts";
import { readVariable, type VariableScope } from "./variables.ts";

/** The result of evaluating a condition. */
export interface Verdict {
  readonly holds: boolean;
  readonly groups: Groups;
  /** The request headers that the condition read, which go into `Vary`. */
  readonly headers: readonly string[];
  /** The values that the condition used, by how each is written. Only `explain` has them collected. */
  readonly values: Readonly<Record<string, Bytes>> | undefined;
  /** Why the condition could not be evaluated, in which case it does not hold. */
  readonly error: string | undefined;
}

/** Returns whether the phases are running. Before and after them, no subrequest can be made and nothing is traced. */
function isInPhases(scope: VariableScope): scope is InternalRequest {
  return "shared" in scope;
}

function testFile(scope: VariableScope, test: FileTest, path: Bytes): boolean {
  // For `-x`, Apache reads the mode of a symbolic link itself, which always allows execution.
  if (test === "x" && testOnDisk(scope, "l", path)) return true;
  if (test !== "U" && test !== "F") return testOnDisk(scope, test, path);
  return isInPhases(scope) && (test === "U" ? isAccessibleUrl : isAccessibleFile)(scope, path);
}

function evaluationIn(scope: VariableScope, read: ReadVariable, see?: ExpressionHost["see"]): Evaluation {
  return new Evaluation({
    read,
    see,
    readFile: (name, path) => readFile(scope, name, path),
    testFile: (test, path) => testFile(scope, test, path),
  });
}

function readerOf(scope: VariableScope): ReadVariable {
  return (variable) => readVariable(scope, variable);
}

export function verdictOf(
  scope: VariableScope,
  condition: Pick<Condition, "expression">,
  read = readerOf(scope),
): Verdict {
  const headers: string[] = [];
  const values = isInPhases(scope) && scope.trace ? new Map<string, Bytes>() : undefined;
  const noting: ReadVariable = (variable) => {
    if (variable.source === "request" && variable.spelling) headers.push(variable.spelling);
    return read(variable);
  };
  const evaluation = evaluationIn(scope, noting, values && ((written, value) => values.set(written, value)));
  let holds = false;
  let error: string | undefined;
  try {
    holds = evaluation.test(condition.expression);
  } catch (thrown) {
    if (!(thrown instanceof EvaluationError)) throw thrown;
    error = thrown.message;
  }
  return { holds, groups: evaluation.groups, headers, values: values && Object.fromEntries(values), error };
}

/** Adds a verdict to the trace. `<If>` is evaluated before a URL has a file and again after, so a repeat is left out. */
function record(
  trace: TraceStep[],
  { at, directive, text }: Condition,
  { values = {}, holds, error }: Verdict,
): void {
  const step = { kind: "expression", at, directive, text, values, holds, error } as const;
  const earlier = trace.findLast(
    (each) => each.kind === "internal-request" || (each.kind === "expression" && each.at === at),
  );
  if (JSON.stringify(earlier) !== JSON.stringify(step)) trace.push(step);
}

/** Evaluates a condition, traces it for `explain`, and adds the headers that it read to `Vary`. */
export function judge(scope: VariableScope, condition: Condition, read?: ReadVariable): Verdict {
  const verdict = verdictOf(scope, condition, read);
  if (!isInPhases(scope)) return verdict;
  if (scope.trace) record(scope.trace, condition, verdict);
  scope.varyBy(verdict.headers);
  return verdict;
}

export function holds(scope: VariableScope, condition: Condition): boolean {
  return judge(scope, condition).holds;
}

/** Evaluates a string expression. As in Apache, one that cannot be evaluated is empty. */
export function fill(scope: VariableScope, text: Text, read = readerOf(scope), groups: Groups = []): Bytes {
  if (text.length === 1 && typeof text[0] === "string") return text[0];
  const evaluation = evaluationIn(scope, read);
  evaluation.groups = groups;
  try {
    return evaluation.fill(text);
  } catch (error) {
    if (error instanceof EvaluationError) return "";
    throw error;
  }
}

/** Evaluates a string piece by piece, and marks the literal pieces as `isOwn`. The caller escapes or checks the others. */
export function fillPieces(
  scope: VariableScope,
  text: Text,
  read?: ReadVariable,
): { value: Bytes; isOwn: boolean }[] {
  return text.map((part) =>
    typeof part === "string"
      ? { value: part, isOwn: true }
      : { value: fill(scope, [part], read), isOwn: false },
  );
}
