import { wasIgnored } from "../compat/lines.ts";
import { type Call, type Directive, warn } from "../directives/directive.ts";
import { usage } from "../directives/table.ts";
import { dialectOf } from "../model/dialect.ts";
import type { Token } from "../model/statement.ts";
import { DirectiveError, quote } from "../problem.ts";
import { joinContinuations } from "./scanner.ts";
import type { ConfigVariables } from "./variables.ts";

/**
 * Returns a statement's arguments, checked and with their variables filled in, or undefined if the line is to be
 * skipped.
 */
export function readArguments(
  directive: Directive,
  call: Call,
  variables: ConfigVariables,
): string[] | undefined {
  try {
    return checkedWords(directive, call, variables);
  } catch (error) {
    if (!(error instanceof DirectiveError && wasIgnored(directive.name))) throw error;
    warn(call, "skipped-line", `${error.message}, so this line is skipped`, error.fix ?? "Correct it");
    return undefined;
  }
}

function checkedWords(directive: Directive, call: Call, variables: ConfigVariables): string[] {
  const { rest, at } = call.statement;
  const words =
    directive.split?.(variables.fillKnown(joinContinuations(rest).trim(), at)) ??
    plainWords(directive, call, variables);
  for (const word of words) {
    if (/[\x00-\x08\x0a-\x1f\x7f]/.test(word))
      throw new DirectiveError(`${quote(word)} holds a control character`, "Type it again");
  }
  checkCount(directive, words);
  return words;
}

function plainWords(directive: Directive, call: Call, variables: ConfigVariables): string[] {
  const tokens = call.statement.args;
  const words: string[] = [];
  for (const token of directive.endsInText ? withProse(tokens) : tokens) {
    checkQuotes(token, call);
    const { text, quote, file, line } = token;
    const word = text.includes("${") ? variables.fill(text, { file, line }) : text;
    if (word !== text && !quote && variables.maySplit(text)) words.push(...splitValue(word));
    // An empty `""` is kept as a value, but never as the first argument.
    else if (word !== "" || (quote && words.length > 0)) words.push(word);
  }
  return words;
}

function splitValue(value: string): string[] {
  return [...value.matchAll(/"([^"]*)"|'([^']*)'|[^ \t]+/g)].map(
    ([word, double, single]) => double ?? single ?? word,
  );
}

function checkCount(directive: Directive, words: readonly string[]): void {
  const [least, most] = directive.takes;
  if (words.length < least)
    throw new DirectiveError(`${directive.name} lacks an argument`, `Write ${usage(directive)}`);
  if (words.length > most) {
    throw new DirectiveError(
      `${directive.name} has too many arguments`,
      `Write ${usage(directive)}, with quotes around what holds spaces`,
    );
  }
}

/**
 * Joins everything from the first quote to the end of the line into one argument, whatever other quotes it holds or
 * lacks.
 */
function withProse(tokens: readonly Token[]): readonly Token[] {
  const at = tokens.findIndex(({ quote }) => quote);
  const first = tokens[at];
  if (!first) return tokens;
  const end = first.onward.search(/(?<!\\[ \t]{0,80})\n|$/);
  const line = joinContinuations(first.onward.slice(0, end)).trimEnd();
  const isClosed = line.endsWith(first.quote) && line.split(first.quote).length % 2 === 0;
  const text = at === tokens.length - 1 ? first.text : line.slice(0, isClosed ? -1 : undefined);
  return [...tokens.slice(0, at), { ...first, text, isUnclosed: false }];
}

function checkQuotes({ text, quote: opening, isUnclosed }: Token, call: Call): void {
  if (isUnclosed) {
    const [message, fix] = [`The quote before ${quote(text)} is never closed`, `Add ${opening} after it`];
    // Apache 2.4 closes a quote at the end of the line. In a section's first line, that would swallow the ">".
    if (!dialectOf(call.reader.draft.globals).closesWhatIsOpen || call.statement.name.startsWith("<"))
      throw new DirectiveError(message, fix);
    warn(call, "unclosed", message, fix);
  }
  if (!opening && /^[\u201c-\u201e\u2018\u2019\xab\xbb]|[\u201c\u201d]$/.test(text)) {
    throw new DirectiveError(
      `${text.slice(0, 200)} has curly quotes, as a word processor makes them`,
      'Use straight quotes: "',
    );
  }
}
