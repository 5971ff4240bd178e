// `explain`'s account of rewriting and of the other internal redirects.
import { toText } from "../../base/bytes.ts";
import { formatPosition, quote } from "../../config/problem.ts";
import type { Explanation } from "../../inspect/explain/explain.ts";
import type { TracedRound } from "../../inspect/explain/site-trace.ts";
import type { RewriteStep } from "../../lang/rewrite/host.ts";
import type { Cause } from "../../site/request/context.ts";
import { conditionRows, type Row, valueRows } from "./conditions-text.ts";
import { negotiationRows } from "./negotiation-text.ts";

export type { Row };

/** In a loop, so many turns show how it goes. `--json` has them all. */
const MAX_TURNS = 3;

const CAUSES: Readonly<Record<Cause, string>> = {
  request: "as requested",
  rewrite: "as rewritten",
  index: "tried for DirectoryIndex",
  fallback: "tried for FallbackResource",
  "error-document": "for ErrorDocument",
  listing: "for a listing",
  subrequest: "for a condition",
  variant: "tried for negotiation",
  "type-map": "as the type map chose",
};

/** Nothing, for a request that met no rule and went straight to its file or its index. */
export function roundRows({ rounds, status }: Explanation): Row[] {
  if (
    rounds.every(
      ({ cause, steps, conditions, negotiations }) =>
        steps.length === 0 && !conditions && !negotiations && ["request", "index"].includes(cause),
    )
  )
    return [];
  const all = rounds.map((round, at) => rowsOf(round, at + 1));
  const skipped = status === 500 ? all.length - MAX_TURNS - 1 : 0;
  if (skipped > 1) all.splice(MAX_TURNS, skipped, [["…", `${skipped} more rounds, which --json lists`]]);
  return all.flat();
}

function rowsOf(
  { cause, url, steps, conditions: judged = [], negotiations = [] }: TracedRound,
  number: number,
): Row[] {
  const rows: Row[] = [[`round ${number}`, `${quote(toText(url))}, ${CAUSES[cause]}`, "cyan"]];
  rows.push(...judged.flatMap(conditionRows), ...negotiations.flatMap(negotiationRows));
  const turns = new Map<object, number>();
  let skipped = 0;
  const endSkipping = (): void => {
    if (skipped > 0) rows.push(["  …", `${skipped} more tries of these rules, which --json lists`]);
    skipped = 0;
  };
  for (const [rule, ...conditions] of byRule(steps)) {
    const turn = (turns.get(rule.at) ?? 0) + 1;
    turns.set(rule.at, turn);
    if (turn > MAX_TURNS) {
      skipped++;
      continue;
    }
    endSkipping();
    rows.push(...ruleRows(rule, conditions));
  }
  endSkipping();
  return rows;
}

/** Each rule, with its conditions behind it. */
function byRule(steps: readonly RewriteStep[]): [RewriteStep, ...RewriteStep[]][] {
  const groups: [RewriteStep, ...RewriteStep[]][] = [];
  for (const step of steps) {
    if (step.kind === "rule") groups.push([step]);
    else groups.at(-1)?.push(step);
  }
  return groups;
}

function ruleRows(rule: RewriteStep, conditions: readonly RewriteStep[]): Row[] {
  const tried = (
    label: string,
    directive: string,
    { at, text, input, matched, values }: RewriteStep,
  ): Row[] => [
    [label, `${formatPosition(at)}  ${directive} ${text}`, matched ? "green" : "dim"],
    ...(values ? valueRows(values) : [["", `on ${quote(toText(input))}`] as const]),
  ];
  return [
    ...tried(rule.matched ? "  matched" : "  no match", "RewriteRule", rule),
    ...conditions.flatMap((each) => tried(each.matched ? "    true" : "    false", "RewriteCond", each)),
    ...(rule.matched ? [["    so", resultText(rule)] as const] : []),
  ];
}

function resultText({ result, text }: RewriteStep): string {
  if (result === undefined) return "the rule does not apply";
  // A relative substitution can be three digits too, but then the rule's own text has them as a word.
  if (/^\d{3}$/.test(result) && !text.split(/\s+/).includes(result)) return `the response is ${result}`;
  return result === "-" ? "the URL stays" : `it becomes ${quote(toText(result))}`;
}
