// Which lines a lenient reading may go on without, and what each could have changed.

import type { Statement } from "../model/statement.ts";
import { findStatement } from "../model/statement.ts";
import { type DirectiveError, type Effect, Unsupported } from "../problem.ts";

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
  if (findStatement([statement], ({ name }) => DECIDES_MATCHING.test(name))) return "matching";
  return DECIDES_NOTHING.test(statement.name) ? undefined : "response";
}
