import { EVERY_METHOD } from "../../../http/methods.ts";
import { type Condition, fixedCondition } from "../../../lang/expression/condition.ts";
import { append } from "../../model/draft.ts";
import type { Branch } from "../../model/rules/rules.ts";
import { DirectiveError } from "../../problem.ts";
import { expression } from "../arguments/expressions.ts";
import { ANYWHERE, type Call, type Directive, type DirectiveGroup, ONE } from "../directive.ts";

/**
 * `*If` is Apache's own name for the section. `RewriteRule` takes it for the folder, so patterns see the whole file
 * name.
 */
const SECTION = { kind: "if", pattern: "*If", isRegex: false } as const;

function newChain({ layer }: Call): Branch[] {
  const chain: Branch[] = [];
  append(layer, "ifs", [chain]);
  return chain;
}

function lastChain({ layer, statement }: Call): Branch[] {
  const chain = layer.ifs?.at(-1);
  if (chain && !chain.at(-1)?.isLast) return chain;
  throw new DirectiveError(
    `${statement.name} has no <If> or <ElseIf> to follow`,
    "Put it after one, in the same section",
  );
}

function addBranch(chain: Branch[], source: string | undefined, call: Call): void {
  const { name, at, children } = call.statement;
  const isLast = source === undefined;
  // If the line cannot be used, an empty branch that always holds takes its place, so that no later `<Else>` applies
  // by mistake.
  const always = fixedCondition(true, name, at);
  const place = chain.push({ condition: always, layer: {}, isLast }) - 1;
  if (call.methods !== EVERY_METHOD || call.requireGroup) {
    const outer = call.requireGroup ? "a group of Require lines" : "<Limit>";
    throw new DirectiveError(`${name} cannot stand inside ${outer}`, "Put that inside it");
  }
  const condition: Condition = isLast ? always : expression(source, call, "request");
  const layer = {};
  call.reader.run(children, { ...call, context: "if", layer, section: SECTION });
  chain[place] = { condition, layer, isLast };
}

function branch(name: string, chainFor: (call: Call) => Branch[], help: string): Directive {
  const isLast = name === "<Else>";
  return {
    name,
    syntax: isLast ? "" : '"EXPRESSION"',
    takes: isLast ? [0, 0] : ONE,
    contexts: ANYWHERE,
    override: "any",
    inheritance: "merged",
    help,
    apply: ([source], call) => addBranch(chainFor(call), source, call),
  };
}

export const conditionalSections: DirectiveGroup = {
  title: "Sections that depend on the request",
  directives: [
    branch(
      "<If>",
      newChain,
      "Settings for the requests for which an [expression](expressions.md) is true. They apply after every other section, and may hold the same directives as `<Files>`.",
    ),
    branch(
      "<ElseIf>",
      lastChain,
      "`<If>`, for the requests that the `<If>` and `<ElseIf>` before it did not take.",
    ),
    branch(
      "<Else>",
      lastChain,
      "Settings for the requests that the `<If>` and `<ElseIf>` before it did not take.",
    ),
  ],
};
