import { parseArgs } from "node:util";
import { UsageError } from "./usage.ts";

const OPTIONS = {
  root: { type: "string", short: "d" },
  file: { type: "string", short: "f" },
  apache: { type: "boolean" },
  moved: { type: "string", multiple: true },
  hosts: { type: "string" },
  rules: { type: "string" },
  define: { type: "string", short: "D", multiple: true },
  php: { type: "string" },
  lenient: { type: "boolean" },
  single: { type: "boolean", short: "X" },
  daemon: { type: "boolean" },
  signal: { type: "string", short: "k" },
  check: { type: "boolean", short: "t" },
  strict: { type: "boolean" },
  servers: { type: "boolean", short: "S" },
  json: { type: "boolean" },
  html: { type: "boolean" },
  via: { type: "string" },
  from: { type: "string" },
  host: { type: "string" },
  "no-host": { type: "boolean" },
  header: { type: "string", short: "H", multiple: true },
  method: { type: "string" },
  sni: { type: "string" },
  follow: { type: "boolean" },
  absolute: { type: "boolean" },
  to: { type: "string" },
  "to-root": { type: "string" },
  "to-rules": { type: "string" },
  port: { type: "string" },
  bind: { type: "string" },
  proxy: { type: "string" },
  spa: { type: "boolean" },
  cgi: { type: "boolean" },
  sites: { type: "boolean" },
  list: { type: "boolean" },
  cert: { type: "string" },
  key: { type: "string" },
  domain: { type: "string", multiple: true },
  email: { type: "string" },
  "agree-tos": { type: "boolean" },
  acme: { type: "string" },
  state: { type: "string" },
  "http-port": { type: "string" },
  user: { type: "string" },
  production: { type: "boolean" },
  print: { type: "boolean" },
  directives: { type: "boolean", short: "L" },
  modules: { type: "boolean", short: "M" },
  settings: { type: "boolean", short: "V" },
  version: { type: "boolean", short: "v" },
  help: { type: "boolean", short: "h" },
} as const;

type FlagName = keyof typeof OPTIONS;

export type Flags = {
  readonly [N in FlagName]?: (typeof OPTIONS)[N] extends { multiple: true }
    ? string[]
    : (typeof OPTIONS)[N]["type"] extends "string"
      ? string
      : boolean;
};

/** These flags say which configuration to read. */
const SOURCE = ["root", "file", "apache", "moved", "hosts", "rules", "define", "php"] as const;

const DOMAINS = ["domain", "email", "agree-tos", "acme"] as const;

/** This table lists the flags that each command accepts. */
const COMMANDS = {
  start: [...SOURCE, "single", "daemon"],
  serve: [
    "port",
    "bind",
    "spa",
    "cgi",
    "proxy",
    "php",
    "sites",
    "list",
    "cert",
    "key",
    "print",
    ...DOMAINS,
    "state",
    "http-port",
    "user",
  ],
  explain: [
    ...SOURCE,
    "lenient",
    "json",
    "via",
    "from",
    "host",
    "no-host",
    "sni",
    "header",
    "method",
    "absolute",
    "follow",
  ],
  diff: [...SOURCE, "lenient", "strict", "json", "to", "to-root", "to-rules"],
  init: ["root", "production", ...DOMAINS],
  signal: [...SOURCE, "single", "json"],
  check: [...SOURCE, "lenient", "single", "strict", "json"],
  servers: [...SOURCE, "lenient", "single", "json", "html"],
  directives: SOURCE,
  modules: [...SOURCE, "lenient"],
  settings: SOURCE,
  version: SOURCE,
  help: [],
} as const satisfies Record<string, readonly FlagName[]>;

/** These commands are written as words. With neither a word nor one of `COMMAND_FLAGS`, the command is `start`. */
const COMMAND_WORDS = ["serve", "explain", "diff", "init"] as const;

/** These commands are written as flags, such as `-k` and `-t`. */
const COMMAND_FLAGS = ["signal", "check", "servers", "modules", "settings", "directives", "version"] as const;

/** Other servers take these words as commands. The error for each names the flags to write instead. */
const SUGGESTIONS = new Map([
  ...["start", "stop", "restart", "graceful", "graceful-stop", "status"].map(
    (word) => [word, `-k ${word}`] as const,
  ),
  ...Object.entries({
    reload: "-k graceful",
    fullstatus: "-k status",
    map: "-S --html",
    configtest: "-t",
    check: "-t",
    test: "-t",
    version: "-v",
    help: "-h",
  }),
]);

export interface Invocation {
  readonly command: keyof typeof COMMANDS;
  /** The URL of `explain`, or the folder of `init` and `serve`. */
  readonly operand: string | undefined;
  readonly flags: Flags;
}

function flagText(name: FlagName): string {
  const option = OPTIONS[name];
  return "short" in option ? `-${option.short}` : `--${name}`;
}

function parse(args: string[]): { values: Flags; positionals: string[] } {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError((error as Error).message.replace(/\.(\s.*)?$/s, ""));
  }
}

export function readArguments(args: string[]): Invocation {
  const { values: flags, positionals } = parse(args);
  const [word, operand, extra] = positionals;
  if (flags.help) return { command: "help", operand, flags };
  const named = COMMAND_WORDS.find((name) => name === word);
  if (word !== undefined && !named) {
    const meant = SUGGESTIONS.get(word);
    throw new UsageError(`There is no command "${word}"${meant ? `. Write "vhostd ${meant}"` : ""}`);
  }
  if (word === "diff" && operand !== undefined)
    throw new UsageError(`diff takes no argument. To compare with a file, write --to ${operand}`);
  if (extra !== undefined) throw new UsageError(`${word} takes one argument, and "${extra}" is a second`);

  const flagged = COMMAND_FLAGS.find((name) => name in flags);
  const command = named ?? flagged ?? "start";
  const allowed: readonly string[] = [command, ...COMMANDS[command]];
  const stray = (Object.keys(flags) as FlagName[]).find((name) => !allowed.includes(name));
  if (command === "init" && !flags.production && DOMAINS.some((name) => name in flags))
    throw new UsageError("init takes a domain only with --production");
  if (stray === "html") throw new UsageError("--html goes only with -S");
  if (stray !== "php" && COMMANDS.serve.some((name) => name === stray))
    throw new UsageError(`--${stray} goes only with "vhostd serve"`);
  if (stray)
    throw new UsageError(
      `${flagText(stray)} does not go with ${word ?? (flagged ? flagText(flagged) : "serving")}`,
    );
  if (flags.html && flags.json) throw new UsageError("--html does not go with --json");
  return { command, operand, flags };
}
