// Reads a request's variables for the access logs, after its response.
import type { Bytes } from "../base/bytes.ts";
import type { LogCondition } from "../config/model/config.ts";
import type { LogItem } from "../config/model/log-format.ts";
import type { Variable } from "../lang/expression/variables.ts";
import { PatternTimeout } from "../lang/pattern/pattern.ts";
import type { RequestContext } from "../site/request/context.ts";
import { verdictOf } from "../site/request/expressions.ts";
import { scopeOf, untouched } from "../site/request/scope.ts";
import type { RequestState } from "../site/request/state.ts";
import { readVariable as readInScope } from "../site/request/variables.ts";
import type { LogEntry } from "./entry.ts";

export type Which = LogItem["which"];

export function clientHost({ client, rules }: RequestContext): string {
  return (rules.hostnameLookups ? client.identity?.name : undefined) ?? client.address;
}

export function stateIn({ context }: LogEntry, which: Which): RequestState {
  return context.outcome?.[which] ?? untouched(context);
}

export function statusIn({ context: { outcome }, status }: LogEntry, which: Which): number {
  return which === "first" && outcome && outcome.first !== outcome.last ? outcome.first.status : status;
}

/** Returns a field of the response, given its name in lower case. Repeated fields are joined with commas. */
export function responseField(entry: LogEntry, name: string): Bytes | undefined {
  const lines = entry
    .head()
    .split("\r\n")
    .filter((line) => line.toLowerCase().startsWith(`${name}: `));
  return lines.length > 0 ? lines.map((line) => line.slice(name.length + 2)).join(", ") : undefined;
}

export function readVariable(entry: LogEntry, variable: Variable, which: Which): Bytes | undefined {
  const state = stateIn(entry, which);
  const value = readInScope(scopeOf(entry.context, state), variable, {
    status: statusIn(entry, which),
    field: (name) => responseField(entry, name),
    get type() {
      return responseField(entry, "content-type");
    },
  });
  if (value !== undefined || (variable.source !== "env" && variable.source !== "any-env")) return value;
  // `SetEnv` counts even for a request that was refused.
  return state.rules.env.get(variable.name.toLowerCase())?.[1];
}

/**
 * Returns whether a log's condition holds. As in Apache, it is judged for the original request, before any internal
 * redirect.
 */
export function holds(condition: LogCondition, entry: LogEntry): boolean {
  if (!("kind" in condition))
    return (
      (readVariable(entry, { source: "env", name: condition.name }, "first") !== undefined) ===
      condition.isSet
    );
  const scope = scopeOf(entry.context, stateIn(entry, "first"));
  try {
    const verdict = verdictOf(scope, condition, (variable) => readVariable(entry, variable, "first"));
    return verdict.holds || verdict.error !== undefined;
  } catch (error) {
    // A client must not stay out of the log by making a pattern give up.
    if (error instanceof PatternTimeout) return true;
    throw error;
  }
}
