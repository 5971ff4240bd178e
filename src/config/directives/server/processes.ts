import type { AccountName } from "../../model/config.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { integer } from "../arguments/values.ts";
import { type Call, type DirectiveGroup, MAIN, ONE, rootedPath } from "../directive.ts";

function identity(name: string, { statement }: Call): AccountName {
  if (!/^(#-?\d{1,10}|[^#\s:-][^\s:]*)$/.test(name)) {
    throw new DirectiveError(
      `${quote(name)} is not a name or a number`,
      "Write a name such as nobody, or # and a number",
    );
  }
  // An ID past 32 bits would wrap around, perhaps to root's.
  const number = name.startsWith("#") ? Number(name.slice(1)) : 0;
  if (number < -(2 ** 31) || number >= 2 ** 32)
    throw new DirectiveError(`${quote(name)} is out of range`, "Write a name, or a number up to #4294967294");
  return { name, at: statement.at };
}

export const processes: DirectiveGroup = {
  title: "Processes",
  directives: [
    {
      name: "Workers",
      syntax: "NUMBER|auto",
      takes: ONE,
      contexts: MAIN,
      default: "auto",
      help: "How many processes serve requests. `auto` means one for each available core, within a container's quota.",
      apply([word], { reader }) {
        reader.draft.globals.workers = word.toLowerCase() === "auto" ? "auto" : integer(word, 1, 1024);
      },
    },
    {
      name: "User",
      syntax: "NAME|#NUMBER",
      takes: ONE,
      contexts: MAIN,
      help: "The user that serves requests when the server is started as root.",
      apply([word], call) {
        call.reader.draft.globals.user = identity(word, call);
      },
    },
    {
      name: "Group",
      syntax: "NAME|#NUMBER",
      takes: ONE,
      contexts: MAIN,
      default: "the user's own, which #-1 also means",
      help: "The group that goes with `User`.",
      apply([word], call) {
        call.reader.draft.globals.group = word === "#-1" ? undefined : identity(word, call);
      },
    },
    {
      name: "PidFile",
      syntax: "FILE",
      takes: ONE,
      contexts: MAIN,
      default: "none; under --daemon, logs/httpd.pid",
      help: "Holds the server's process ID while it runs, for `-k`.",
      apply([word], call) {
        call.reader.draft.globals.pidFile = rootedPath(word, call);
      },
    },
    {
      name: "GracefulShutdownTimeout",
      syntax: "SECONDS",
      takes: ONE,
      contexts: MAIN,
      default: "8",
      help: "How long responses may go on after `TERM`.",
      apply([word], { reader }) {
        reader.draft.globals.gracefulShutdownTimeout = integer(word, 0, 86_400);
      },
    },
  ],
};
