// Prints the directive table as a manual: plain text for `vhostd -L`, and Markdown for `docs/directives.md`.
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

/** Returns sentences on a directive's default, and on where it may stand unless that is `usualPlaces`. */
function facts(directive: Directive, usualPlaces?: string): string[] {
  return [
    ...(places(directive) === usualPlaces ? [] : [`In ${places(directive)}.`]),
    ...(directive.default ? [`Default: ${directive.default}.`] : []),
  ];
}

function commonest(texts: readonly string[]): string | undefined {
  const count = (text: string): number => texts.filter((each) => each === text).length;
  return texts.toSorted((one, other) => count(other) - count(one))[0];
}

/** Groups the directives that have no effect by their reason, since many share one. */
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
    ...paragraphs.flatMap((text) =>
      wrap(text.replace(/\[([^\]]+)\]\(\S+?\)/g, "$1").replaceAll("`", ""), "      "),
    ),
  ];
  return GROUPS.flatMap((group) => [
    group.title,
    ...(group === noEffect
      ? byReason(group.directives).flatMap(([names, reason]) => entry(names.join(" "), reason))
      : group.directives.flatMap((directive) =>
          entry(usage(directive), directive.help, facts(directive).join(" ")),
        )),
    "",
  ]).join("\n");
}

const withCode = (text: string): string => text.replace(/<\w+>|(?<!`)\*/g, "`$&`");

function entries(directives: readonly Directive[]): string[] {
  if (directives.length === 0) return [];
  const usual = commonest(directives.map(places));
  const entry = (directive: Directive): string =>
    `### \`${usage(directive)}\`\n\n${[directive.help, ...facts(directive, usual).map(withCode)].join(" ")}`;
  return [withCode(`In ${usual}.`), ...directives.map(entry)];
}

function table(directives: readonly Directive[]): string[] {
  if (directives.length === 0) return [];
  const rows = byReason(directives).map(([names, reason]) => `| \`${names.join("` `")}\` | ${reason} |`);
  return [["| Directives | Why |", "|---|---|", ...rows].join("\n")];
}

export function referenceMarkdown(): string {
  const blocks = GROUPS.flatMap((group) => {
    const isUnused = ({ syntax }: Directive): boolean => group === noEffect || syntax === "...";
    return [
      `## ${group.title}`,
      ...entries(group.directives.filter((directive) => !isUnused(directive))),
      ...table(group.directives.filter(isUnused)),
    ];
  });
  const introduction =
    "`npm run docs` writes this page from `src/config/directives/`, and `vhostd -L` prints the same. Any other directive\n" +
    "is an error. Each group begins with where its directives may stand, and an entry says so only if it differs.\n" +
    "[Configuration](configuration.md) has the syntax and the order of merging.";
  return `${["# Directives", introduction, ...blocks].join("\n\n")}\n`;
}
