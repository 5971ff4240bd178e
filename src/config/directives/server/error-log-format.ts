import { APACHE_FORMAT, parseErrorLogFormat } from "../../model/error-log-format.ts";
import { quote } from "../../problem.ts";
import { type Call, type Directive, SERVER, warn } from "../directive.ts";

const SCOPES = new Map([
  ["connection", "connectionLogFormats"],
  ["request", "requestLogFormats"],
] as const);

/** Skips a wrong line with a warning. It cannot be an error, because 0.1.0 accepted any `ErrorLogFormat`. */
function skip(call: Call, message: string, fix: string): void {
  warn(call, "skipped-line", `${message}, so this ErrorLogFormat is skipped`, fix);
}

export const errorLogFormat: Directive = {
  name: "ErrorLogFormat",
  syntax: "apache|json | [connection|request] FORMAT",
  takes: [0, Number.POSITIVE_INFINITY],
  contexts: SERVER,
  default: "json",
  help: "Writes the error log as text, in [Apache's format](logs.md#apaches-error-log-and-fail2ban). `apache` is Apache's default format, which fail2ban reads.",
  // Variables are not required and quotes need not close, because 0.1.0 accepted such lines.
  split: (line) =>
    [...line.matchAll(/"((?:\\.|[^"\\])*)"?|'([^']*)'?|\S+/g)].map(([word, double, single]) =>
      (double?.replace(/\\(["\\])/g, "$1") ?? single ?? word).replace(/[\0-\x08\n-\x1f\x7f]/g, ""),
    ),
  apply(words, call) {
    const { settings } = call.server;
    const text = words.at(-1) ?? "";
    const scope = words.length === 2 ? SCOPES.get(words[0].toLowerCase() as "request") : undefined;
    if (words.length !== (scope ? 2 : 1) || (!scope && !/%|^(apache|json)$/i.test(text)))
      return skip(call, "This is not one format", "Write ErrorLogFormat apache, or one format in quotes");
    const { format, unknown } = parseErrorLogFormat(/^apache$/i.test(text) ? APACHE_FORMAT : text);
    if (unknown[0])
      return skip(call, `There is no item ${quote(unknown[0])}`, "Remove it, or write %% for a %");
    if (scope) settings[scope] = text === "" ? [] : [...(settings[scope] ?? []), format];
    else settings.errorLogFormat = /^json$/i.test(text) ? undefined : format;
  },
};
