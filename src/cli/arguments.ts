import { parseArgs } from "node:util";
import { UsageError } from "./usage.ts";

const OPTIONS = {
  root: { type: "string", short: "d" },
  file: { type: "string", short: "f" },
  apache: { type: "boolean" },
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

type Name = keyof typeof OPTIONS;

export type Flags = {
  readonly [N in Name]?: (typeof OPTIONS)[N] extends { multiple: true }
    ? string[]
    : (typeof OPTIONS)[N]["type"] extends "string"
      ? string
      : boolean;
};

const SOURCE = ["root", "file", "apache", "hosts", "rules", "define", "php"] as const;

const DOMAINS = ["domain", "email", "agree-tos", "acme"] as const;

/** Each command, with the flags that mean something to it. */
const COMMANDS = {
  serve: [...SOURCE, "single", "daemon"],
  folder: [
    "port",
    "bind",
    "spa",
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
} as const satisfies Record<string, readonly Name[]>;

/** The commands that are words. With none, and no flag that is one, vhostd serves its configuration. */
const WORDS = new Map<string, keyof typeof COMMANDS>([
  ["serve", "folder"],
  ["explain", "explain"],
  ["diff", "diff"],
  ["init", "init"],
]);

/** The flags that are commands. The first that is given counts. */
const COMMAND_FLAGS = ["signal", "check", "servers", "modules", "settings", "directives", "version"] as const;

/** Words that other servers take as commands, with what to write for each. */
const MEANT = new Map([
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

function spelt(name: Name): string {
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
  const named = word === undefined ? undefined : WORDS.get(word);
  if (word !== undefined && !named) {
    const meant = MEANT.get(word);
    throw new UsageError(`There is no command "${word}"${meant ? `. Write "vhostd ${meant}"` : ""}`);
  }
  if (word === "diff" && operand !== undefined)
    throw new UsageError(`diff takes no argument. To compare with a file, write --to ${operand}`);
  if (extra !== undefined) throw new UsageError(`${word} takes one argument, and "${extra}" is a second`);

  const flagged = COMMAND_FLAGS.find((name) => name in flags);
  const command = named ?? flagged ?? "serve";
  const allowed: readonly string[] = [command, ...COMMANDS[command]];
  const stray = (Object.keys(flags) as Name[]).find((name) => !allowed.includes(name));
  if (command === "init" && !flags.production && DOMAINS.some((name) => name in flags))
    throw new UsageError("init takes a domain only with --production");
  if (stray === "html") throw new UsageError("--html goes only with -S");
  if (stray !== "php" && COMMANDS.folder.some((name) => name === stray))
    throw new UsageError(`--${stray} goes only with "vhostd serve"`);
  if (stray)
    throw new UsageError(
      `${spelt(stray)} does not go with ${word ?? (flagged ? spelt(flagged) : "serving")}`,
    );
  if (flags.html && flags.json) throw new UsageError("--html does not go with --json");
  return { command, operand, flags };
}
