// This file reads `WSGIDaemonProcess` and its options.
import { findAccount, isKnown } from "../../../../base/accounts.ts";
import type { DaemonProcess, ProcessOptions } from "../../../model/rules/wsgi.ts";
import { DirectiveError, quote, Unsupported } from "../../../problem.ts";
import { integer, keyword } from "../../arguments/values.ts";
import {
  type Call,
  type Directive,
  noteNoEffect,
  ONE_OR_MORE,
  rootedPath,
  SERVER,
  warn,
} from "../../directive.ts";
import { globalsOf } from "./globals.ts";

/** Splits `NAME=VALUE`, and checks the name. The value may be in quotes. */
export function splitOption<const Name extends string>(word: string, names: readonly Name[]): [Name, string] {
  const [, name = "", , value] = /^([^=]*)=(["']?)(.+)\2$/s.exec(word) ?? [];
  if (value === undefined) throw new DirectiveError(`${quote(word)} is not an option`, "Write NAME=VALUE");
  return [keyword(name, names), value];
}

/** Splits a line into words. As in `mod_wsgi`, a value in quotes may hold spaces, as in `home="/srv/my site"`. */
export function splitWithValues(line: string): string[] | undefined {
  if (!/=["']/.test(line)) return undefined;
  const words = line.match(/(?:[^\s"'=]+=)?(?:"[^"]*"|'[^']*')(?!\S)|\S+/g) ?? [];
  return words.map((word) => word.replace(/^(["'])(.*)\1$/s, "$2"));
}

export function folderList(value: string, call: Call): string[] {
  return value
    .split(":")
    .filter(Boolean)
    .map((folder) => rootedPath(folder, call));
}

function known(kind: "user" | "group", name: string): string {
  if (!isKnown(kind, name))
    throw new DirectiveError(`There is no ${kind} ${name}`, `Create the ${kind}, or name another`);
  if (kind === "user" && (/^#0+$/.test(name) || findAccount(name)?.uid === 0))
    throw new DirectiveError("An application may not run as root", "Name another user");
  return name;
}

function umask(value: string): number {
  if (/^0*[0-7]{1,3}$/.test(value)) return Number.parseInt(value, 8);
  throw new DirectiveError(`${quote(value)} is not a umask`, "Write an octal number, such as 0027");
}

const byteCount = (value: string): number => integer(value, 0, Number.MAX_SAFE_INTEGER);

const OPTIONS: Readonly<Record<string, (value: string, call: Call) => ProcessOptions>> = {
  user: (value) => ({ user: known("user", value) }),
  group: (value) => ({ group: known("group", value) }),
  processes: (value) => ({ processes: integer(value, 1, 1024) }),
  threads: (value) => ({ threads: Math.max(1, integer(value, 0, 4096)) }),
  umask: (value) => ({ umask: umask(value) }),
  home: (value, call) => ({ home: rootedPath(value, call) }),
  "python-home": (value, call) => ({ pythonHome: rootedPath(value, call) }),
  "python-path": (value, call) => ({ pythonPath: folderList(value, call) }),
  "python-eggs": (value) => ({ env: { PYTHON_EGG_CACHE: value } }),
  lang: (value) => ({ env: { LANG: value } }),
  locale: (value) => ({ env: { LC_ALL: value } }),
  "maximum-requests": (value) => ({ maxRequests: integer(value, 0) }),
  "restart-interval": (value) => ({ restartInterval: integer(value, 0) }),
  "request-timeout": (value) => ({ requestTimeout: integer(value, 0) }),
  "socket-timeout": (value) => ({ socketTimeout: integer(value, 0) }),
  // Only root may raise a priority, and no application runs as root.
  "cpu-priority": (value) => ({ niceness: /^-\d+$/.test(value) ? 0 : integer(value, 0, 20) }),
  "cpu-time-limit": (value) => ({ limits: { RLIMIT_CPU: integer(value, 0) } }),
  "memory-limit": (value) => ({ limits: { RLIMIT_DATA: byteCount(value) } }),
  "virtual-memory-limit": (value) => ({ limits: { RLIMIT_AS: byteCount(value) } }),
  "supplementary-groups"(_, call) {
    const message =
      "vhostd gives an application the groups of its user, so supplementary-groups does nothing";
    warn(call, "not-honoured", message, 'Add the user to them, as with "usermod -aG GROUP USER"');
    return {};
  },
};

/** These options confine an application in ways that vhostd cannot. */
const CONFINEMENTS = ["root", "script-user", "script-group"];

/** These options only tune `mod_wsgi` itself. */
const WITHOUT_EFFECT =
  `display-name stack-size listen-backlog socket-user server-metrics startup-timeout shutdown-timeout
  deadlock-timeout inactivity-timeout graceful-timeout eviction-timeout connect-timeout queue-timeout
  response-socket-timeout send-buffer-size receive-buffer-size header-buffer-size response-buffer-size
  newrelic-config-file newrelic-environment`.split(/\s+/);

export function mergeOptions(base: ProcessOptions, own: ProcessOptions): ProcessOptions {
  return { ...base, ...own, env: { ...base.env, ...own.env }, limits: { ...base.limits, ...own.limits } };
}

function readOption(word: string, call: Call): ProcessOptions {
  const [name, value] = splitOption(word, [...Object.keys(OPTIONS), ...CONFINEMENTS, ...WITHOUT_EFFECT]);
  if (CONFINEMENTS.includes(name))
    throw new Unsupported(
      `vhostd cannot confine an application with ${name}=`,
      "Remove the option, and confine it with user= and the permissions of its files",
    );
  if (WITHOUT_EFFECT.includes(name)) noteNoEffect(call, `WSGIDaemonProcess ${name}=`);
  return OPTIONS[name]?.(value, call) ?? {};
}

export const daemonProcess: Directive = {
  name: "WSGIDaemonProcess",
  syntax: "NAME [OPTION=VALUE ...]",
  takes: ONE_OR_MORE,
  contexts: SERVER,
  inheritance: "merged",
  help: "Defines a process group, which `WSGIProcessGroup` chooses. [Its options](python.md#process-groups) give the user, the virtual environment and the number of processes.",
  split: splitWithValues,
  apply([name, ...words], call) {
    const { daemons } = globalsOf(call);
    const options = words.map((word) => readOption(word, call)).reduce(mergeOptions, {});
    if (daemons.has(name))
      throw new DirectiveError(
        `There is already a WSGIDaemonProcess ${quote(name)}`,
        "Remove this line: vhosts with the same ServerName can share a group. Or give it another name",
      );
    const daemon: DaemonProcess = {
      name,
      at: call.statement.at,
      options,
      isInVhost: call.context === "vhost",
    };
    daemons.set(name, daemon);
    call.reader.draft.lateChecks.push(() => {
      daemon.serverName = call.server.name?.toLowerCase();
    });
  },
};
