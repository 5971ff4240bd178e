import type { Directive, Environment } from "../directives/directive.ts";
import { usage } from "../directives/table.ts";
import { DirectiveError, quote } from "../problem.ts";
import { joinContinuations, type Token } from "./scanner.ts";
import type { Statement } from "./syntax.ts";

const VARIABLE = /\$\{(?:(\w+)(?::-([^}]*))?\})?/g;

/** A statement's arguments as its directive will see them: checked, counted, and with variables filled in. */
export function readArguments(
  directive: Directive,
  { args, rest }: Statement,
  env: Environment | undefined,
): string[] {
  const words = directive.split ? directive.split(rawLine(rest, env)) : plainWords(directive, args, env);
  for (const word of words) {
    if (/[\x00-\x08\x0a-\x1f\x7f]/.test(word))
      throw new DirectiveError(`${quote(word)} holds a control character`, "Type it again");
  }
  checkCount(directive, words);
  return words;
}

/** A `${...}` that is no variable stays, since a rewrite map is written that way. */
function rawLine(rest: string, env: Environment | undefined): string {
  const line = joinContinuations(rest).trim();
  if (!env) return line;
  return line.replace(
    VARIABLE,
    (written, name?: string, fallback?: string) => (name && lookUp(env, name, fallback)) ?? written,
  );
}

function plainWords(directive: Directive, tokens: readonly Token[], env: Environment | undefined): string[] {
  const words: string[] = [];
  for (const token of directive.endsInText ? withProse(tokens) : tokens) {
    checkQuotes(token);
    const word = env && token.text.includes("${") ? substitute(token.text, env) : token.text;
    // An empty pair of quotes can only be a value, never what a directive is about.
    if (word !== "" || (token.quote && words.length > 0)) words.push(word);
  }
  return words;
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

/** From the first quote on, the line is one argument, whatever quotes it holds or lacks. */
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

function checkQuotes({ text, quote: opening, isUnclosed }: Token): void {
  if (isUnclosed) {
    throw new DirectiveError(`The quote before ${quote(text)} is never closed`, `Add ${opening} after it`);
  }
  if (!opening && /^[“”„‘’«»]|[“”]$/.test(text)) {
    throw new DirectiveError(
      `${text.slice(0, 200)} has curly quotes, as a word processor makes them`,
      'Use straight quotes: "',
    );
  }
}

function lookUp(env: Environment, name: string, fallback: string | undefined): string | undefined {
  const value = Object.hasOwn(env, name) ? env[name] : undefined;
  return value || (fallback ?? value);
}

function substitute(text: string, env: Environment): string {
  return text.replace(VARIABLE, (_, name: string | undefined, fallback: string | undefined) => {
    if (!name)
      throw new DirectiveError(
        `${quote(text)} holds a malformed variable`,
        "Write ${NAME} or ${NAME:-default}",
      );
    const chosen = lookUp(env, name, fallback);
    if (chosen !== undefined) return chosen;
    throw new DirectiveError(
      `The environment variable ${name} is not set`,
      `Set it, or write \${${name}:-default}`,
    );
  });
}
