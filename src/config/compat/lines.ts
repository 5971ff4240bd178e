// Single lines that an earlier build skipped, ignored or did not know.

import { dirname, resolve } from "node:path";
import { isKnown } from "../../base/accounts.ts";
import { writeFault } from "../../base/writable.ts";
import { DirectiveError } from "../problem.ts";

const OPENS_FILE = /^((Error|Transfer|Custom|Global)Log|PidFile)$/;
const ADDS_SERVERS =
  /^(<virtualhost>|listen|bindaddress|port|serverroot|vhostrules|(load|add)module|clearmodulelist)$/i;
const NEWER =
  /^(<(if|elseif|else|macro|proxy\w*|md\w+)>|use|undefmacro|phpfpm|wsgi\w+|virtualscriptalias\w*|md\w+|balancer\w+|proxy(pass\w*|set|fcgi\w+|hc\w+|websocketfall\w+))$/i;
const ONCE_IGNORED =
  /^(CGI\w+|RLimit\w+|ScriptLog\w*|SuexecUserGroup|SSI\w+|Script|Imap\w+|AuthDigest\w+|FancyIndexing|DefaultIcon|Add(Icon|Alt)\w*|AddDescription|H2\w+|ProtocolsHonorOrder|IndexOptions|IndexOrderDefault|(Force)?LanguagePriority|MultiviewsMatch)$/;

/** Returns whether `<IfDirective>` or `<IfSection>` was false for this directive in an earlier build. */
export function isNewerDirective(name: string): boolean {
  return NEWER.test(name);
}

/** Returns whether an earlier build accepted this directive with any arguments, so that bad ones must not stop a start. */
export function wasIgnored(name: string): boolean {
  return ONCE_IGNORED.test(name);
}

/** Throws for a line that would add a server, a port or a module which the first build never had. */
export function refuseNewServers(name: string): void {
  if (!ADDS_SERVERS.test(name)) return;
  throw new DirectiveError(
    `${name} would change the servers`,
    "Move it out of the <IfModule>, or write VhostRules 2.4",
  );
}

/** Throws for a line that is valid but would stop the start, such as a log in a missing folder. */
export function refuseObstacleToStart(name: string, word: string, serverRoot: string): void {
  const fix = "Correct the line, or remove it";
  const kind = name.toLowerCase();
  if ((kind === "user" || kind === "group") && !isKnown(kind, word))
    throw new DirectiveError(`There is no ${kind} ${word}`, fix);
  if (!OPENS_FILE.test(name) || /^\||^-$/.test(word)) return;
  const file = resolve(serverRoot, word);
  const fault = writeFault(file, dirname(file) === resolve(serverRoot, "logs"));
  if (fault) throw new DirectiveError(`${word} cannot be written: ${fault.reason}`, fix);
}
