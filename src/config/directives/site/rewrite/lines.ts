// Parses `RewriteCond` and `RewriteRule` lines into plain data.

import { toBytes } from "../../../../base/bytes.ts";
import type {
  ConditionTest,
  RewriteComparison,
  RewriteCondition,
  RewriteFileTest,
  RewriteRule,
  RuleFlags,
  Template,
} from "../../../../lang/rewrite/rule.ts";
import { isCgiName } from "../../../model/rules/cgi.ts";
import { isModPhpName } from "../../../model/rules/php.ts";
import { DirectiveError, quote } from "../../../problem.ts";
import { expression } from "../../arguments/expressions.ts";
import { regularExpression } from "../../arguments/regex.ts";
import { warnOfMissing } from "../../arguments/variables.ts";
import { type Args, type Call, warn } from "../../directive.ts";
import { adviceToAddPool, namePoolInUrl, oncePoolsAreKnown } from "../php/pools.ts";
import { mayAssign } from "../php/variables.ts";
import { needModule } from "../programs.ts";
import { flagList, ruleFlags } from "./flags.ts";
import { TemplateReader } from "./template.ts";

/**
 * Splits a line as mod_rewrite does. A backslash stays, and keeps a following space in its word. Words after the
 * third are ignored.
 */
export function splitLine(line: string): string[] {
  const words = Array.from(
    line.matchAll(/"((?:\\\s|[^"])*)"?|'((?:\\\s|[^'])*)'?|(?:\\\s|\S)+/g),
    ([word, double, single]) => double ?? single ?? word,
  );
  return words.slice(0, words[2]?.startsWith("#") ? 2 : 3);
}

function checkedWords([first, second, flags]: Args): [string, string, string | undefined] {
  if (
    /^[\u201c-\u201e\u2018\u2019\xab\xbb]/.test(first) ||
    /^[\u201c-\u201e\u2018\u2019\xab\xbb]/.test(second)
  )
    throw new DirectiveError(
      "The line has curly quotes, as a word processor makes them",
      'Use straight quotes: "',
    );
  return [first, second, flags];
}

/**
 * Returns a line's text for traces. It reuses the file's own string where it can, which takes less memory than a
 * copy.
 */
function textOf(words: Args, { statement }: Call): string {
  const [written, joined] = [statement.rest.trim(), words.join(" ")];
  return written === joined ? written : joined;
}

function template(source: string, call: Call): Template {
  const reader = new TemplateReader(call.reader.env);
  const parts = reader.read(source);
  warnOfMissing(
    parts.flatMap((part) =>
      typeof part === "object" && (part.source === "env" || part.source === "tls") ? part : [],
    ),
    call,
  );
  for (const name of reader.unknownVariables) {
    const fix = "Check its spelling. A header is %{HTTP:Name}, and a variable is %{ENV:NAME}";
    warn(call, "rewrite-variable", `%{${name}} is not a variable, so it is always empty, as in Apache`, fix);
  }
  return parts;
}

const NUMERIC: Readonly<Record<string, RewriteComparison>> = {
  lt: "<",
  le: "<=",
  eq: "=",
  ne: "=",
  ge: ">=",
  gt: ">",
};

function conditionTest(word: string, ignoresCase: boolean): ConditionTest {
  if (/^-[UF]$/.test(word)) return { kind: "subrequest", of: word === "-U" ? "url" : "file" };
  if (/^-[fdslLhx]$/.test(word))
    return { kind: "file", test: word.charAt(1).replace(/[Lh]/, "l") as RewriteFileTest };
  const [, numeric = "", number] = /^-(lt|le|eq|ne|ge|gt)(.+)$/s.exec(word) ?? [];
  if (number) return { kind: "number", comparison: NUMERIC[numeric] as RewriteComparison, operand: number };
  const [, comparison, operand = ""] = word.length > 1 ? (/^([<>]=?|=)(.*)$/s.exec(word) ?? []) : [];
  if (comparison)
    return {
      kind: "text",
      comparison: comparison as RewriteComparison,
      operand: word === '=""' ? "" : toBytes(operand),
    };
  return { kind: "pattern", pattern: regularExpression(word, ignoresCase) };
}

export function readCondition(words: Args, call: Call): RewriteCondition {
  const [subject, written, flagWord] = checkedWords(words);
  const flags = flagList(flagWord).map(([name]) => name);
  const unknown = flags.find((name) => !/^(nc|nocase|or|ornext|nv|novary)$/.test(name));
  if (unknown)
    throw new DirectiveError(
      `${quote(unknown.toUpperCase())} is not a flag of RewriteCond`,
      "Write NC, OR or NV",
    );
  const ignoresCase = flags.includes("nc") || flags.includes("nocase");
  const isExpression = subject.toLowerCase() === "expr";
  const hasNot = written.startsWith("!");
  const word = written.slice(Number(hasNot));
  return {
    at: call.statement.at,
    text: textOf(words, call),
    subject: isExpression ? [] : template(subject, call),
    test: isExpression ? expression(word, call, "user") : conditionTest(word, ignoresCase),
    isNegated: hasNot !== (!isExpression && /^-ne./s.test(word)),
    ignoresCase,
    orNext: flags.includes("or") || flags.includes("ornext"),
    varies: !flags.includes("nv") && !flags.includes("novary"),
  };
}

let lastFlags = { key: "", flags: {} as RuleFlags };

/**
 * Returns the previous rule's flags if they are equal. Long lists of rules mostly repeat them, so this saves memory.
 */
function sharedFlags(flags: RuleFlags): RuleFlags {
  const key = JSON.stringify(flags);
  if (key !== lastFlags.key) lastFlags = { key, flags };
  return lastFlags.flags;
}

/**
 * Returns whether `[P]` is allowed here. As in Apache, leaving mod_proxy out keeps a `.htaccess` from reaching other
 * servers.
 */
function mayProxy({ overrides, reader }: Call): boolean {
  const { listsModules, modules } = reader.draft.globals.definitions;
  return overrides === undefined || !listsModules || modules.has("proxy");
}

export function readRule(words: Args, conditions: readonly RewriteCondition[], call: Call): RewriteRule {
  const [source, target, flagWord] = checkedWords(words);
  const flags = ruleFlags(flagWord, (value) => template(value, call));
  // The names are checked here for the warnings, and again when the rule runs, since they may be computed.
  for (const [flag, value] of flagList(flagWord))
    if (flag === "e" || flag === "env") mayAssign(value.replace(/:.*/s, ""), call);
  const warnOfRefusal = (cause: string, fix: string): void =>
    warn(
      call,
      "rewrite-refuses",
      `${cause}, so a request that reaches this [${flags.unsupported ?? "H"}] gets 403`,
      fix,
    );
  if (flags.proxies && !mayProxy(call)) {
    flags.unsupported = "P";
    warnOfRefusal("No LoadModule names proxy_module", "Add one to the server's configuration");
  } else if (flags.unsupported)
    warnOfRefusal("vhostd has no such handler", "Send those URLs to a back end with [P], or remove the rule");
  else if (flags.handler && isCgiName(flags.handler))
    needModule(call, "The files that this rule matches", "cgi");
  else if (flags.handler && isModPhpName(flags.handler))
    oncePoolsAreKnown(
      call,
      (hasPhpFpm) => hasPhpFpm || warnOfRefusal("No PhpFpm names a pool", adviceToAddPool()),
    );
  else if (flags.handler || flags.proxies)
    namePoolInUrl(toBytes(flags.handler?.slice("proxy:".length) ?? target), call);
  // A trailing `?` only drops the query. A `?` that comes from the request must then not begin a new one.
  const isEnded = target.endsWith("?") && !flags.appendsQuery;
  flags.hasNoQuery = isEnded || (flags.discardsQuery && !target.includes("?"));
  flags.splitsAtLastQuery ||= target.endsWith("?");
  const isNegated = source.startsWith("!");
  return {
    at: call.statement.at,
    text: textOf(words, call),
    conditions,
    pattern: regularExpression(source.slice(Number(isNegated)), flags.ignoresCase),
    isNegated,
    substitution:
      target === "-" || flags.status ? undefined : template(isEnded ? target.slice(0, -1) : target, call),
    flags: sharedFlags(flags),
  };
}
