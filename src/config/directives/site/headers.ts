import { toBytes } from "../../../base/bytes.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import { findVariable, variableIn } from "../../../lang/expression/variables.ts";
import { append } from "../../model/draft.ts";
import type { HeaderAction, HeaderCondition } from "../../model/rules/headers.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { expression, stringExpression } from "../arguments/expressions.ts";
import { regularExpression } from "../arguments/regex.ts";
import { headerToken, keyword } from "../arguments/values.ts";
import { type Stage, warnIfEarly, warnOfMissing } from "../arguments/variables.ts";
import { ANYWHERE, type Call, type DirectiveGroup, warn } from "../directive.ts";
import { dialect } from "./settings.ts";

/**
 * `Header` may not change these headers, because a wrong or second copy would make the client misread the connection.
 */
const FRAMING_HEADERS = /^(content-length|content-range|transfer-encoding|date)$/i;
const CONNECTION_HEADERS = /^(connection|keep-alive)$/i;

/** Maps each action of `Header` to the number of words that it takes after the header's name. */
const VERBS = {
  set: 1,
  setifempty: 1,
  append: 1,
  merge: 1,
  add: 1,
  unset: 0,
  edit: 2,
  "edit*": 2,
  echo: 0,
  note: 1,
};
const VERB_NAMES = Object.keys(VERBS) as (keyof typeof VERBS)[];

/** Parses a header's value. Without `hasFormats`, a `%` stands for itself unless it begins a variable. */
function valueText(word: string, hasFormats: boolean, call: Call): Text {
  if (hasFormats && word.startsWith("expr=")) return stringExpression(word.slice("expr=".length), call);
  const text = formatText(word, hasFormats);
  warnOfMissing(text, call);
  return text;
}

function formatText(word: string, hasFormats: boolean): Text {
  return Array.from(word.matchAll(/%\{([^}]+)\}([es])|%.?|[^%]+/gs), ([piece, name, letter]) => {
    if (name && letter === "e") return { source: "env", name: name.toLowerCase(), unset: "(null)" } as const;
    if (name) return { ...(findVariable(name) ?? variableIn("ssl", name)), empty: "(null)" };
    if (!hasFormats || !piece.startsWith("%")) return toBytes(piece);
    if (piece === "%%" || piece === "%") return "%";
    if (piece === "%t" || piece === "%D")
      return { source: "timer", name: piece === "%t" ? "started" : "elapsed" } as const;
    throw new DirectiveError(
      `${quote(piece)} in ${quote(word)} is not a format that vhostd knows`,
      "Write %% for a percent sign, or use %{NAME}e, %{NAME}s, %t or %D",
    );
  });
}

function condition(word: string, stage: Stage, call: Call): HeaderCondition {
  const [, not, name] = /^env=(!?)(.+)$/i.exec(word) ?? [];
  if (name) return { kind: "env", name: name.toLowerCase(), isSet: !not };
  if (/^expr=/i.test(word)) return expression(word.slice("expr=".length), call, stage);
  throw new DirectiveError(
    `${quote(word)} is not a condition`,
    "Put quotes around a value that holds spaces. After it, write env=NAME, expr=EXPRESSION or early",
  );
}

function readAction(
  [word = "", written = "", ...rest]: readonly string[],
  hasFormats: boolean,
  call: Call,
): HeaderAction {
  const verb = keyword(word, VERB_NAMES);
  const values = rest.slice(0, VERBS[verb]);
  const [last, ...extra] = rest.slice(values.length);
  if (
    values.length < VERBS[verb] ||
    extra.length > 0 ||
    (verb === "unset" && last && !/^(early$|env=|expr=)/i.test(last))
  ) {
    const wanted = ["no value", "a value", "a pattern and a value"][VERBS[verb]];
    throw new DirectiveError(
      `${call.statement.name} ${verb} takes a name and ${wanted}`,
      extra.length > 0 ? "Put quotes around a value that holds spaces" : undefined,
    );
  }
  if (verb === "note") call.reader.draft.notes.add(values.join().toLowerCase());
  const isEarly = last?.toLowerCase() === "early";
  const source = verb === "echo" ? written : values.at(-2);
  return {
    verb,
    name: verb === "echo" ? "" : headerToken(written.replace(/:$/, ""), "a header's name"),
    value: valueText(values.at(-1) ?? "", hasFormats, call),
    pattern: source === undefined ? undefined : regularExpression(source, verb === "echo"),
    condition:
      last === undefined || isEarly
        ? undefined
        : condition(last, /^header$/i.test(call.statement.name) ? "response" : "user", call),
    isEarly,
  };
}

const common = { contexts: ANYWHERE, override: "FileInfo", inheritance: "merged" } as const;

export const headers: DirectiveGroup = {
  title: "Headers",
  directives: [
    {
      ...common,
      name: "Header",
      syntax: "[always] ACTION NAME [VALUE] [env=[!]NAME|expr=EXPRESSION]",
      takes: [2, Number.POSITIVE_INFINITY],
      help: "Changes a response header, as in `Header set X-Frame-Options DENY`. ACTION is `set`, `setifempty`, `append`, `merge`, `add` or `unset`. `edit` and `edit*` take a regular expression before the value. `echo` copies the request headers whose names match a regular expression. `note` keeps the header for the log item `%{VALUE}n`. Only `always` applies to redirects and built-in error pages. As in Apache, its headers are a separate set, so `Header unset` does not remove one from `Header always set`. In a value, `%{NAME}e` is an environment variable, `%{NAME}s` any other variable, and `%%` a percent sign. A value that begins with `expr=` is a [string expression](expressions.md). `Date`, `Content-Length`, `Content-Range` and `Transfer-Encoding` cannot be changed.",
      apply(words, call) {
        const hasTable = /^(always|onsuccess)$/i.test(words[0]);
        // In a line of the form that Apache 1.2 had, a percent sign stands for itself.
        const isOldForm = words.length === 3 && /^(set|append|add)$/i.test(words[0]);
        const action = readAction(
          words.slice(Number(hasTable)),
          dialect(call).hasHeaderFormats || !isOldForm,
          call,
        );
        const isFraming = FRAMING_HEADERS.test(action.name);
        if (isFraming && action.verb !== "unset" && action.verb !== "note")
          throw new DirectiveError(`${action.name} belongs to the protocol, and cannot be changed`);
        if (isFraming || CONNECTION_HEADERS.test(action.name)) {
          const message = `vhostd writes ${action.name} itself, so this line has no effect`;
          warn(
            call,
            "protocol-header",
            message,
            "Remove it. KeepAlive decides whether a connection stays open",
          );
          return;
        }
        append(call.layer, words[0].toLowerCase() === "always" ? "alwaysHeaders" : "headers", [action]);
      },
    },
    {
      ...common,
      name: "RequestHeader",
      syntax: "ACTION NAME [VALUE] [early|env=[!]NAME|expr=EXPRESSION]",
      takes: [2, Number.POSITIVE_INFINITY],
      help: "Changes a request header just before the request is handled. It takes the actions of `Header`. Outside any section, `early` makes the change before `SetEnvIf` and rewriting see the request, but after the vhost is chosen.",
      apply(words, call) {
        const action = readAction(words, true, call);
        warnIfEarly(action.value, action.isEarly ? "request" : "user", call);
        if (action.verb === "echo") throw new DirectiveError("Only Header can echo");
        append(call.layer, "requestHeaders", [action]);
      },
    },
  ],
};
