import { withEntry } from "../../../base/collections.ts";
import { escapeShell } from "../../../base/escape.ts";
import { type LogTarget, STANDARD_ERROR, STANDARD_OUTPUT } from "../../model/config.ts";
import { dialectOf } from "../../model/dialect.ts";
import { append, type LogDraft } from "../../model/draft.ts";
import { type LogFormat, parseLogFormat } from "../../model/log-format.ts";
import { movedCommand } from "../../model/moved-folders.ts";
import { type LogLevelLine, lineFor } from "../../model/rules/log-level.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { expression } from "../arguments/expressions.ts";
import { keyword, orList } from "../arguments/values.ts";
import { warnOfMissingItems } from "../arguments/variables.ts";
import {
  ANYWHERE,
  type Args,
  type Call,
  type DirectiveGroup,
  MAIN,
  ONE,
  ONE_OR_MORE,
  rootedPath,
  SERVER,
} from "../directive.ts";
import { errorLogFormat } from "./error-log-format.ts";

const LEVELS = {
  emerg: "fatal",
  alert: "fatal",
  crit: "fatal",
  error: "error",
  warn: "warn",
  notice: "info",
  info: "info",
  debug: "debug",
} as const;

const FACILITY = /^(auth|authpriv|cron|daemon|ftp|lpr|mail|news|syslog|user|uucp|local[0-7])$/;

/** Parses `LEVEL` or `MODULE:LEVEL`. The names `ssl`, `mod_ssl.c` and `ssl_module` all mean one module. */
function levelLine(word: string): LogLevelLine {
  const [, module, name = word] = /^(?:mod_)?(\w+?)(?:\.c|_module)?:(.*)$/.exec(word.toLowerCase()) ?? [];
  const level = /^trace[1-8]$/i.test(name) ? "trace" : LEVELS[name.toLowerCase() as keyof typeof LEVELS];
  if (typeof level === "string") return { module, level };
  throw new DirectiveError(
    `${quote(name)} is not a choice here`,
    `Write ${orList([...Object.keys(LEVELS), "trace1 to trace8"])}`,
  );
}

/**
 * Returns the command of a piped log. Apache 2.4 uses a shell after `|$` and none after `||`, but vhostd always uses
 * one.
 */
function logCommand(word: string, { reader }: Call): string {
  const command = word.replace(dialectOf(reader.draft.globals).pipeMark, "");
  if (command.trim() === "") throw new DirectiveError("There is no command after the |");
  return `|${movedCommand(command, reader.draft.globals.movedFolders)}`;
}

/** Returns the `logger` command for `syslog[:FACILITY[:TAG]]`, because Node cannot reach the system log's socket. */
function syslogCommand(word: string): string {
  const [, written, tag] = word.split(":");
  const facility = written?.toLowerCase() || "local7";
  if (!FACILITY.test(facility))
    throw new DirectiveError(
      `${quote(facility)} is not a syslog facility`,
      "Write one such as local7 or daemon",
    );
  return `|logger -p ${facility}.notice -t ${escapeShell(tag || "vhostd")}`;
}

function targetName(word: string, call: Call): string {
  if (/^syslog(:|$)/.test(word)) return syslogCommand(word);
  if (/^(-|\/dev\/stdout|\/(dev|proc\/self)\/fd\/1)$/.test(word)) return STANDARD_OUTPUT;
  if (/^\/(dev|proc\/self)\/fd\/2$/.test(word)) return STANDARD_ERROR;
  return word.startsWith("|") ? logCommand(word, call) : rootedPath(word, call);
}

function logTarget(word: string, call: Call): LogTarget {
  return { name: targetName(word, call), at: call.statement.at };
}

function logFormat(word: string, call: Call): LogFormat {
  const format = parseLogFormat(word);
  warnOfMissingItems(format, call);
  return format;
}

function formatOrNickname(word: string, call: Call): NonNullable<LogDraft["format"]> {
  return /[%\s]/.test(word) ? logFormat(word, call) : word.toLowerCase();
}

function condition(word: string, call: Call): LogDraft["condition"] {
  if (/^expr=/i.test(word)) return expression(word.slice("expr=".length), call, "response");
  const [, not, name] = /^env=(!?)([^!].*)$/i.exec(word) ?? [];
  if (!name)
    throw new DirectiveError(
      `${quote(word)} is not a condition`,
      "Write env=NAME, env=!NAME or expr=EXPRESSION, and quote a format that holds spaces",
    );
  return { name: name.toLowerCase(), isSet: !not };
}

function customLog([target, format, when]: Args, call: Call): LogDraft {
  return {
    target: logTarget(target, call),
    format: formatOrNickname(format, call),
    condition: when === undefined ? undefined : condition(when, call),
  };
}

export const logs: DirectiveGroup = {
  title: "Logs",
  directives: [
    {
      name: "ErrorLog",
      syntax: 'FILE|-|"|COMMAND"|syslog[:FACILITY[:TAG]]',
      takes: ONE,
      contexts: SERVER,
      default: "standard error",
      help: "Where this server's errors go, as JSON lines unless `ErrorLogFormat` says otherwise.",
      apply([word], call) {
        call.server.settings.errorLog = logTarget(word, call);
      },
    },
    errorLogFormat,
    {
      name: "LogLevel",
      syntax: "[MODULE:]LEVEL ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      default: "info",
      help: "The lowest level that is logged: `emerg`, `alert`, `crit`, `error`, `warn`, `notice`, `info`, `debug` or `trace1` to `trace8`. `rewrite:trace1` logs each rule that is tried.",
      apply(words, { server, context, layer }) {
        const lines = words.map(levelLine);
        const general = lines.findLast(({ module }) => module === undefined);
        if (general && SERVER.includes(context)) server.settings.logLevel = general.level;
        if (lineFor(lines, "rewrite")?.level === "trace") server.settings.tracesRewriting = true;
        append(layer, "logLevels", lines);
      },
    },
    {
      name: "TransferLog",
      syntax: 'FILE|-|"|COMMAND"',
      takes: ONE,
      contexts: SERVER,
      help: "Writes an access log in the server's default format. A vhost that has its own access log does not write to the main server's.",
      apply([word], call) {
        call.server.logs.push({ target: logTarget(word, call), format: undefined, condition: undefined });
      },
    },
    {
      name: "CustomLog",
      syntax: 'FILE|-|"|COMMAND" FORMAT|NICKNAME [env=[!]NAME|expr=EXPRESSION]',
      takes: [2, 3],
      contexts: SERVER,
      help: "Writes an access log in the given format. With `env=` or `expr=`, it logs only the requests that meet that condition.",
      apply(args, call) {
        call.server.logs.push(customLog(args, call));
      },
    },
    {
      name: "GlobalLog",
      syntax: 'FILE|-|"|COMMAND" FORMAT|NICKNAME [env=[!]NAME|expr=EXPRESSION]',
      takes: [2, 3],
      contexts: MAIN,
      help: "Like `CustomLog`, but vhosts with logs of their own write to it too.",
      apply(args, call) {
        call.server.logs.push({ ...customLog(args, call), isGlobal: true });
      },
    },
    {
      name: "LogFormat",
      syntax: "FORMAT NICKNAME | FORMAT|NICKNAME",
      takes: [1, 2],
      contexts: SERVER,
      default: "common",
      help: "With two arguments, gives a format a nickname. With one, sets the format for `TransferLog`. `common`, `combined`, `combinedio`, `vhost_combined` and `json` are built in.",
      apply([format, nickname], call) {
        const { server, statement } = call;
        if (nickname?.includes("%"))
          throw new DirectiveError(
            `${quote(nickname)} is not a nickname`,
            "Quote a format that holds spaces",
          );
        if (nickname)
          server.logFormats = withEntry(server.logFormats, nickname.toLowerCase(), logFormat(format, call));
        else server.defaultLogFormat = { format: formatOrNickname(format, call), at: statement.at };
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
