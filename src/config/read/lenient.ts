// Decides which lines `--lenient` may pass over, and what each could have changed.

import { findStatement, type Statement } from "../model/statement.ts";
import { type DirectiveError, type Effect, Unsupported } from "../problem.ts";

/** Matches lines that vhostd rejects but Apache accepts, or might with another module or on another machine. */
const APACHE_FORMS: readonly RegExp[] = [
  /^AuthType \S+$/i,
  /^SSLEngine optional$/i,
  /^SSLCipherSuite /i,
  /^Listen \S+ [a-z]+$/i,
  /^(Script)?Alias \S+$/i,
  /^(Request)?Header .*(\bnote |\b(Content-Length|Transfer-Encoding|Date) |%[lib]\b)/i,
  /^RemoteIP\w+List /i,
];

/** Returns whether `--lenient` may pass over a line. A line that is wrong in Apache too stays an error. */
export function mayPassOver(error: DirectiveError, statement?: Statement): boolean {
  if (error instanceof Unsupported) return true;
  const line = statement && [statement.name, ...statement.args.map(({ text }) => text)].join(" ");
  return line !== undefined && APACHE_FORMS.some((form) => form.test(line));
}

/** These directives define or change servers, or can bring in lines that do. */
const DECIDES_MATCHING =
  /^(<virtualhost>|listen|bindaddress|port|server(name|alias|path)|include(optional)?|use|define|serverroot|stricthostcheck|<perl>)$/i;
/** These directives cannot change a response. Most only say where logs go, or who writes them. */
const DECIDES_NOTHING =
  /log$|^(log(format|level)|pidfile|user|group|serveradmin|sslopensslconfcmd|sslfips)$/i;

/** Returns what a line could have changed if it had not been passed over. */
export function effectOf(statement: Statement): Effect | undefined {
  if (findStatement([statement], ({ name }) => DECIDES_MATCHING.test(name))) return "matching";
  return DECIDES_NOTHING.test(statement.name) ? undefined : "response";
}
