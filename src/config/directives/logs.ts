import { withEntry } from "../../base/collections.ts";
import { type LogTarget, STANDARD_ERROR, STANDARD_OUTPUT } from "../model/config.ts";
import type { LogDraft } from "../model/draft.ts";
import { parseLogFormat } from "../model/log-format.ts";
import { DirectiveError, quote } from "../problem.ts";
import { ANYWHERE, type Call, type DirectiveGroup, ONE, rootedPath, SERVER } from "./directive.ts";
import { keyword, lookUp } from "./values.ts";

const LEVELS = {
  debug: "debug",
  info: "info",
  notice: "info",
  warn: "warn",
  error: "error",
  crit: "fatal",
  alert: "fatal",
  emerg: "fatal",
} as const;

function logTarget(word: string, call: Call): LogTarget {
  const { at } = call.statement;
  if (/^syslog(:|$)/.test(word))
    throw new DirectiveError("vhostd cannot write to syslog itself", 'Write "|logger -t vhostd"');
  if (word.trim() === "|") throw new DirectiveError("There is no command after the |");
  if (/^(-|\/dev\/stdout|\/(dev|proc\/self)\/fd\/1)$/.test(word)) return { name: STANDARD_OUTPUT, at };
  if (/^\/(dev|proc\/self)\/fd\/2$/.test(word)) return { name: STANDARD_ERROR, at };
  return { name: word.startsWith("|") ? word : rootedPath(word, call), at };
}

function formatOrNickname(word: string): NonNullable<LogDraft["format"]> {
  return /[%\s]/.test(word) ? parseLogFormat(word) : word.toLowerCase();
}

function condition(word: string): LogDraft["condition"] {
  const [, not, name] = /^env=(!?)([^!].*)$/i.exec(word) ?? [];
  if (!name)
    throw new DirectiveError(
      `${quote(word)} is not a condition`,
      "Write env=NAME or env=!NAME, and quote a format that holds spaces",
    );
  return { name: name.toLowerCase(), isSet: !not };
}

export const logs: DirectiveGroup = {
  title: "Logs",
  directives: [
    {
      name: "ErrorLog",
      syntax: 'FILE|-|"|COMMAND"',
      takes: ONE,
      contexts: SERVER,
      default: "standard error",
      help: "Where this server's errors go, as JSON lines.",
      apply([word], call) {
        call.server.settings.errorLog = logTarget(word, call);
      },
    },
    {
      name: "LogLevel",
      syntax: Object.keys(LEVELS).join("|"),
      takes: ONE,
      contexts: SERVER,
      default: "info",
      help: "The least that the error log holds. Missing files are logged at `debug`.",
      apply([word], { server }) {
        server.settings.logLevel = lookUp(word, LEVELS);
      },
    },
    {
      name: "TransferLog",
      syntax: 'FILE|-|"|COMMAND"',
      takes: ONE,
      contexts: SERVER,
      help: "An access log in the server's default format. A vhost with a log of its own writes none to the main server's.",
      apply([word], call) {
        call.server.logs.push({ target: logTarget(word, call), format: undefined, condition: undefined });
      },
    },
    {
      name: "CustomLog",
      syntax: 'FILE|-|"|COMMAND" FORMAT|NICKNAME [env=[!]NAME]',
      takes: [2, 3],
      contexts: SERVER,
      help: "An access log in a given format, perhaps only for the requests that have, or lack, a variable.",
      apply([target, format, when], call) {
        call.server.logs.push({
          target: logTarget(target, call),
          format: formatOrNickname(format),
          condition: when === undefined ? undefined : condition(when),
        });
      },
    },
    {
      name: "LogFormat",
      syntax: "FORMAT NICKNAME | FORMAT|NICKNAME",
      takes: [1, 2],
      contexts: SERVER,
      default: "common",
      help: "Names a format or, with one argument, sets the one for `TransferLog`. `common`, `combined` and `json` are built in.",
      apply([format, nickname], { server, statement }) {
        if (nickname?.includes("%"))
          throw new DirectiveError(
            `${quote(nickname)} is not a nickname`,
            "Quote a format that holds spaces",
          );
        if (nickname)
          server.logFormats = withEntry(server.logFormats, nickname.toLowerCase(), parseLogFormat(format));
        else server.defaultLogFormat = { format: formatOrNickname(format), at: statement.at };
      },
    },
    {
      name: "HostnameLookups",
      syntax: "On|Off",
      takes: ONE,
      contexts: ANYWHERE,
      default: "Off",
      help: "Whether `%h` is the client's name, confirmed by a forward lookup, rather than its address.",
      apply([word], { layer }) {
        layer.hostnameLookups = keyword(word, ["On", "Off", "Double"]) !== "Off";
      },
    },
  ],
};
