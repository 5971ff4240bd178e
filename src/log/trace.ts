import { toText } from "../base/bytes.ts";
import { formatPosition } from "../config/problem.ts";
import type { TraceStep } from "../site/request/context.ts";

/** At most this many steps are logged, since a rewrite loop would let one request write thousands of records. */
const MAX_STEPS = 200;

function describe(step: Exclude<TraceStep, { kind: "expression" | "negotiation" }>): string {
  if (step.kind === "internal-request")
    return `${step.cause === "request" ? "Request" : `Internal redirect (${step.cause})`} for ${toText(step.url)}`;
  const { kind, at, text, input, matched, result } = step;
  const line = `${formatPosition(at)}: ${kind === "rule" ? "RewriteRule" : "RewriteCond"} ${text}`;
  const outcome = result === undefined ? "" : `, and gives ${toText(result)}`;
  return `${line} ${matched ? "matches" : "does not match"} "${toText(input)}"${outcome}`;
}

/** Returns the error log's messages for one request's rewriting. There are none if no rule was tried. */
export function traceMessages(trace: readonly TraceStep[]): string[] {
  const steps = trace.filter((step) => step.kind !== "expression" && step.kind !== "negotiation");
  if (steps.every(({ kind }) => kind === "internal-request")) return [];
  const messages = steps.slice(0, MAX_STEPS).map(describe);
  return steps.length > MAX_STEPS
    ? [...messages, `${steps.length - MAX_STEPS} more steps are left out`]
    : messages;
}
