// The directive table as a manual: plain text for `vhostd -L`, and Markdown for `docs/directives.md`.
import { wrap } from "../base/wrap.ts";
import { ANYWHERE, type Directive } from "./directives/directive.ts";
import { noEffect } from "./directives/ignored/no-effect.ts";
import { GROUPS, usage } from "./directives/table.ts";
import { CONTEXT_NAMES } from "./read/placement.ts";

function places({ contexts, override }: Directive): string {
  const named =
    contexts === ANYWHERE ? ["any server or section"] : contexts.map((context) => CONTEXT_NAMES[context]);
  if (override) named.push(override === "any" ? ".htaccess" : `.htaccess with ${override}`);
  return named.join(", ");
}

function facts(directive: Directive): string {
  return `In ${places(directive)}.${directive.default ? ` Default: ${directive.default}.` : ""}`;
}

/** The directives without effect share a few reasons, so they are listed by reason. */
function byReason(directives: readonly Directive[]): [names: string[], reason: string][] {
  const reasons = [...new Set(directives.map(({ help }) => help))];
  return reasons.map((reason) => [
    directives.filter(({ help }) => help === reason).map(({ name }) => name),
    reason,
  ]);
}

export function referenceText(): string {
  const entry = (heading: string, ...paragraphs: string[]): string[] => [
    ...wrap(heading, "  "),
    ...paragraphs.flatMap((text) => wrap(text.replaceAll("`", ""), "      ")),
  ];
  return GROUPS.flatMap((group) => [
    group.title,
    ...(group === noEffect
      ? byReason(group.directives).flatMap(([names, reason]) => entry(names.join(" "), reason))
      : group.directives.flatMap((directive) => entry(usage(directive), directive.help, facts(directive)))),
    "",
  ]).join("\n");
}

export function referenceMarkdown(): string {
  const entry = (directive: Directive): string =>
    `### \`${usage(directive)}\`\n\n${directive.help}\n\n${facts(directive).replace(/<\w+>|\*/g, "`$&`")}`;
  const row = ([names, reason]: [string[], string]): string => `| \`${names.join("` `")}\` | ${reason} |`;
  const blocks = GROUPS.flatMap((group) => [
    `## ${group.title}`,
    ...(group === noEffect
      ? [["| Directives | Why |", "|---|---|", ...byReason(group.directives).map(row)].join("\n")]
      : group.directives.map(entry)),
  ]);
  const introduction =
    "`npm run docs` writes this page from the table in `src/config/directives/`, and `vhostd -L` prints the same.\n" +
    "Any other directive is an error. [Configuration](configuration.md) has the syntax and the order of merging.";
  return `${["# Directives", introduction, ...blocks].join("\n\n")}\n`;
}
