// Lays out each internal request for `explain`, which calls it a round: its conditions, negotiation and rewrite rules.
import { toText } from "../../base/bytes.ts";
import { shortPath } from "../../base/paths.ts";
import { formatPosition, quote } from "../../config/problem.ts";
import type { Explanation } from "../../inspect/explain/explain.ts";
import type { TracedRequest } from "../../inspect/explain/site-trace.ts";
import type { RewriteStep } from "../../lang/rewrite/host.ts";
import type { Cause, ConditionStep, NegotiationStep } from "../../site/request/context.ts";
import type { Colour } from "../output.ts";

export type Row = readonly [label: string, text: string, colour?: Colour];

/** The text shows only this many turns of a rewrite loop. `--json` has them all. */
const MAX_TURNS = 3;

const CAUSES: Readonly<Record<Cause, string>> = {
  request: "as requested",
  rewrite: "as rewritten",
  index: "tried for DirectoryIndex",
  fallback: "tried for FallbackResource",
  "error-document": "for ErrorDocument",
  script: "for a script's Location",
  listing: "for a listing",
  subrequest: "for a condition",
  variant: "tried for negotiation",
  "type-map": "as the type map chose",
  action: "for Action or Script",
  include: "named by an element of the page",
};

/** Returns the rows for every internal request, or none if the request met no rule on its way to a file or an index. */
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
  { cause, url, steps, conditions: judged = [], negotiations = [] }: TracedRequest,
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

/** Groups the steps, so that each group is a rule followed by its conditions. */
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
  // Three digits are a status, unless the rule's own text has them as its substitution.
  if (/^\d{3}$/.test(result) && !text.split(/\s+/).includes(result)) return `the response is ${result}`;
  return result === "-" ? "the URL stays" : `it becomes ${quote(toText(result))}`;
}

function valueRows(values: ConditionStep["values"]): Row[] {
  return Object.entries(values).map(([written, value]) => [
    "",
    `${toText(written)} is ${quote(toText(value))}`,
  ]);
}

function conditionRows({ at, directive, text, values, holds, error }: ConditionStep): Row[] {
  const isSection = directive.startsWith("<");
  const label = isSection ? (holds ? "taken" : "not taken") : `${holds}`;
  const line = isSection ? directive.replace(">", text ? ` "${text}">` : ">") : `${directive} "${text}"`;
  return [
    [`  ${label}`, `${formatPosition(at)}  ${line}`, holds ? "green" : "dim"],
    ...valueRows(values),
    ...(error ? [["", `it has no value: ${error}`] as const] : []),
  ];
}

function negotiationRows({ map, variants }: NegotiationStep): Row[] {
  const source = map === undefined ? "by Options MultiViews" : `by the type map ${shortPath(toText(map))}`;
  return [
    ["  negotiated", source],
    ...variants.flatMap(({ name, whyNot }): Row[] =>
      whyNot === undefined ? [["    chosen", toText(name), "green"]] : [],
    ),
    ...variants.flatMap(({ name, whyNot }): Row[] =>
      whyNot === undefined ? [] : [["    not", `${toText(name)}: ${whyNot}`, "dim"]],
    ),
  ];
}
