// The two ways in which a line that cannot be used is no error: in a block that the first release skipped whole,
// and in a lenient reading.
import { accessSync, constants, existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { PASSWD_FILE, parseAccounts } from "../../base/accounts.ts";
import { readOrNothing } from "../../base/files.ts";
import { findStatement } from "../directives/reading/guards.ts";
import type { Globals } from "../model/config.ts";
import { DirectiveError, type Effect, type Problem, Unsupported } from "../problem.ts";
import type { Statement } from "./syntax.ts";

const ADDS_SERVERS =
  /^(<virtualhost>|listen|bindaddress|port|serverroot|vhostrules|(load|add)module|clearmodulelist)$/i;
const OPENS_FILE = /^((error|transfer|custom|global)log|pidfile)$/i;

/** Throws if the line would give an older configuration other servers, or keep it from starting. */
export function checkSafeToAdd(name: string, [word = ""]: readonly string[], globals: Globals): void {
  if (globals.definitions.listsModules) return;
  const refuse = (reason: string): never => {
    throw new DirectiveError(reason, "Move it out of the <IfModule>, or write VhostRules 2.4");
  };
  if (ADDS_SERVERS.test(name)) refuse(`${name} would change the servers`);
  if (OPENS_FILE.test(name) && !canWrite(word, globals.serverRoot)) refuse(`${word} cannot be written`);
  if (/^(User|Group)$/.test(name) && !isListed(name, word))
    refuse(`There is no ${name.toLowerCase()} ${word}`);
}

function canWrite(target: string, serverRoot: string): boolean {
  const file = resolve(serverRoot, target);
  if (/^\||^-$/.test(target) || dirname(file) === resolve(serverRoot, "logs")) return true;
  try {
    accessSync(existsSync(file) ? file : dirname(file), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function isListed(kind: string, name: string): boolean {
  if (name.startsWith("#")) return true;
  if (kind === "Group") return `\n${readOrNothing("/etc/group")}`.includes(`\n${name}:`);
  return parseAccounts(readOrNothing(PASSWD_FILE)).some((account) => account.name === name);
}

/** An error, as the warning that its line was skipped. */
export function asSkipped(error: Problem): Problem {
  const message = `${error.message}, so this line of an <IfModule> is skipped`;
  return { ...error, code: "skipped-line", severity: "warning", message };
}

/** Lines that Apache takes, or might with another module or on another machine, and whose directive here does not. */
const APACHE_FORMS: readonly RegExp[] = [
  /^AuthType \S+$/i,
  /^SSLEngine optional$/i,
  /^SSLCipherSuite /i,
  /^Listen \S+ [a-z]+$/i,
  /^(Script)?Alias \S+$/i,
  /^(Request)?Header .*(\bnote |\b(Content-Length|Transfer-Encoding|Date) |%[lib]\b)/i,
  /^RemoteIP\w+List /i,
];

/** Whether a lenient reading may go on without the line. One that is wrong in Apache too stays an error. */
export function mayPassOver(error: DirectiveError, statement?: Statement): boolean {
  if (error instanceof Unsupported) return true;
  const line = statement && [statement.name, ...statement.args.map(({ text }) => text)].join(" ");
  return line !== undefined && APACHE_FORMS.some((form) => form.test(line));
}

/** These give or change servers, or can hold lines that do. */
const DECIDES_MATCHING =
  /^(<virtualhost>|listen|bindaddress|port|server(name|alias|path)|include(optional)?|use|define|serverroot|stricthostcheck|<perl>)$/i;
/** These only say where records go, or who writes them. */
const DECIDES_NOTHING =
  /log$|^(log(format|level)|pidfile|user|group|serveradmin|sslopensslconfcmd|sslfips)$/i;

/** What a line that is passed over could have changed. */
export function effectOf(statement: Statement): Effect | undefined {
  if (statement.name.toLowerCase() === "<macro>") return undefined;
  if (findStatement([statement], ({ name }) => DECIDES_MATCHING.test(name))) return "matching";
  return DECIDES_NOTHING.test(statement.name) ? undefined : "response";
}
