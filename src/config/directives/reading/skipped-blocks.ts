// Finds the guards that are lost when an `<IfModule>` is skipped. Its lines are never run, so only their text is known.
import { findStatement, type Statement } from "../../model/statement.ts";
import { type Call, warn } from "../directive.ts";
import { isScriptType } from "../site/code.ts";

/** A guard is a line that keeps a file from some client. These patterns match the text of one. */
const GUARDS: readonly RegExp[] = [
  /^(deny|sslrequire|sslrequiressl|allowmethods|scriptalias|scriptaliasmatch|addhandler|sethandler|action) /,
  /^require (?!all granted$)/,
  /^sslverifyclient require/,
  /^rewriterule .*[[,] ?(f|forbidden|g|gone|(r|redirect)=[45]\d\d) ?(,[^[]*)?\]$/,
  /^redirect(match)? (gone|[45]\d\d) /,
  /^options( .*)? (-indexes|none)( |$)/,
];

/** These sections only say where or whether their lines apply. */
export const PLACES =
  /^<((directory|files|location)(match)?|if(module|define|version|file|directive|section))>$/i;

/** Returns a statement as one line in lower case, with single spaces and no quotes. */
export function lineOf({ name, args }: Statement): string {
  return `${name} ${args.map(({ text }) => text).join(" ")}`.toLowerCase();
}

function looksLikeGuard(statement: Statement): boolean {
  const line = lineOf(statement);
  return GUARDS.some((form) => form.test(line));
}

export function isGuard(statement: Statement): boolean {
  return looksLikeGuard(statement) || isScriptType(statement.args[0]?.text.toLowerCase() ?? "");
}

export function isVhost({ name }: Statement): boolean {
  return name.toLowerCase() === "<virtualhost>";
}

/** Replaces each line by what `pick` returns for it, and drops the sections that are left empty. */
export function prune(
  statements: readonly Statement[],
  pick: (line: Statement) => Statement | undefined,
): Statement[] {
  return statements.flatMap((line) => {
    if (!PLACES.test(line.name)) return pick(line) ?? [];
    const children = prune(line.children, pick);
    return children.length > 0 ? { ...line, children } : [];
  });
}

/** Returns `Options -Indexes` for an `Options` line that switches listings off, and undefined for any other line. */
function withoutListings(statement: Statement): Statement | undefined {
  const [first] = statement.args;
  if (!first || !/^options (.*-(indexes|all)\b|(?!.*\b(indexes|all)\b)[a-z])/.test(lineOf(statement)))
    return undefined;
  return { ...statement, args: [{ ...first, text: "-Indexes" }] };
}

/** Switches listings off where a skipped block would have, since the site's Apache may have read the block. */
export function keepListingsOff(call: Call): void {
  call.reader.runQuietly(prune(call.statement.children, withoutListings), call);
}

/** Warns of the first guard, vhost or `User` in a skipped block, and returns whether it has one. */
export function warnOfLoss(
  call: Call,
  cause: string,
  fix: string,
  keepsListingsOff: boolean,
  kept: readonly Statement[] = [],
): boolean {
  const isUser = ({ name }: Statement): boolean => name.toLowerCase() === "user";
  // `isGuard` alone would give false warnings: it takes `Define USE_CGI` for a line that gives files a script's type.
  const guards = (line: Statement): boolean =>
    /type$/i.test(line.name) ? isGuard(line) : looksLikeGuard(line);
  const isLost = (line: Statement): boolean =>
    (guards(line) && !kept.includes(line) && !(keepsListingsOff && withoutListings(line))) ||
    isVhost(line) ||
    isUser(line);
  const lost = findStatement(call.statement.children, isLost);
  if (!lost) return false;
  const result = isVhost(lost) ? "serves nothing" : isUser(lost) ? "drops no privileges" : "guards nothing";
  warn(
    call,
    "skipped-guard",
    `${cause}, so the ${lost.name} in line ${lost.at.line} is skipped and ${result}`,
    fix,
  );
  return true;
}
