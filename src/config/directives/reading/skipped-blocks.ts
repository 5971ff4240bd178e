// What is lost when a block is skipped, judged from its lines as they are written.
import { EVERY_METHOD } from "../../../http/methods.ts";
import { findStatement, type Statement } from "../../model/statement.ts";
import { type Call, warn } from "../directive.ts";
import { isScriptType } from "../site/code.ts";

/** For each directive that can keep a file from a client, the line with which it does. */
const GUARDS: readonly RegExp[] = [
  /^(deny|sslrequire|sslrequiressl|allowmethods|scriptalias|scriptaliasmatch|addhandler|sethandler|action) /,
  /^require (?!all granted$)/,
  /^sslverifyclient require/,
  /^rewriterule .*[[,] ?(f|forbidden|g|gone|(r|redirect)=[45]\d\d) ?(,[^[]*)?\]$/,
  /^redirect(match)? (gone|[45]\d\d) /,
  /^options( .*)? (-indexes|none)( |$)/,
];

/** Guards too, unless proved otherwise: these may hold one, or be a part of one. */
const POSSIBLE_GUARDS =
  /^(allow (?!from all$)|include(optional)? |auth\w+ |satisfy all|options (?!.*\b(indexes|all)\b)[a-z]|options.* -)/;

/** Lines that open nothing, whatever stands around them. Most guards do, since they replace those beneath. */
const REFUSALS =
  /^(options( -(indexes|followsymlinks|multiviews|execcgi|includes\w*))+$|require all denied$|deny from all$|indexignore |redirect(match)? (gone|4\d\d) )/;

const GRANTS = /^(allow |satisfy |require (?!all denied$)|include(optional)? |use )/;

/** Sections that only say where or whether their lines hold. */
const PLACES = /^<((directory|files|location)(match)?|if(module|define|version|file|directive|section))>$/i;

function lineOf({ name, args }: Statement): string {
  return `${name} ${args.map(({ text }) => text).join(" ")}`.toLowerCase();
}

function hasGuardsForm(statement: Statement): boolean {
  const line = lineOf(statement);
  return GUARDS.some((form) => form.test(line));
}

export function isGuard(statement: Statement): boolean {
  return hasGuardsForm(statement) || isScriptType(statement.args[0]?.text.toLowerCase() ?? "");
}

export function isVhost({ name }: Statement): boolean {
  return name.toLowerCase() === "<virtualhost>";
}

/** The first line that may keep a file from a client. */
export function findGuard(statements: readonly Statement[]): Statement | undefined {
  const guard = findStatement(statements, (line) => isGuard(line) || POSSIBLE_GUARDS.test(lineOf(line)));
  if (guard || findStatement(statements, (line) => lineOf(line) === "allow from all")) return guard;
  return findStatement(statements, (line) => /^order (allow|mutual)/.test(lineOf(line)));
}

/** Whether reading these lines can only refuse more. */
export function onlyRefuses(statements: readonly Statement[], call: Call): boolean {
  // In a `<Limit>`, a refusal for some methods replaces the guards for the others.
  if (call.methods !== EVERY_METHOD) return false;
  const deniesAll = statements.some((line) => lineOf(line) === "deny from all");
  return statements.every((line) =>
    PLACES.test(line.name)
      ? onlyRefuses(line.children, call)
      : REFUSALS.test(lineOf(line)) || (deniesAll && lineOf(line).startsWith("order ")),
  );
}

/** What `pick` makes of each line, in the sections that it stood in. */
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

/** Of an `Options` line, the part that switches listings off. */
function withoutListings(statement: Statement): Statement | undefined {
  const [first] = statement.args;
  if (!first || !/^options (.*-(indexes|all)\b|(?!.*\b(indexes|all)\b)[a-z])/.test(lineOf(statement)))
    return undefined;
  return { ...statement, args: [{ ...first, text: "-Indexes" }] };
}

/** Skips the block of a module that the site's Apache may have had. Listings that it switches off stay off. */
export function keepListingsOff(call: Call): void {
  call.reader.runQuietly(prune(call.statement.children, withoutListings), call);
}

/** What a skipped block refuses to everybody stays refused, unless it has a line that lets somebody in again. */
export function keepRefusals(call: Call): readonly Statement[] {
  const { children } = call.statement;
  if (call.methods !== EVERY_METHOD || findStatement(children, (line) => GRANTS.test(lineOf(line))))
    return [];
  const kept: Statement[] = [];
  const lines = prune(children, (line) => {
    if (!REFUSALS.test(lineOf(line)) || /^options$/i.test(line.name)) return undefined;
    kept.push(line);
    return line;
  });
  call.reader.runQuietly(lines, call);
  return kept;
}

/** Warns of the first line that will be missed. Returns whether there is one. */
export function warnOfLoss(
  call: Call,
  cause: string,
  fix: string,
  keepsListingsOff: boolean,
  kept: readonly Statement[] = [],
): boolean {
  const isUser = ({ name }: Statement): boolean => name.toLowerCase() === "user";
  // `isGuard` errs on the safe side: it takes `Define USE_CGI` for a line that gives files a script's type.
  const guards = (line: Statement): boolean =>
    /type$/i.test(line.name) ? isGuard(line) : hasGuardsForm(line);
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

/** Skips the block of a module that vhostd has, and says so. */
export function skipBlock(call: Call, cause: string, fix: string, kept: readonly Statement[]): void {
  keepListingsOff(call);
  if (!warnOfLoss(call, cause, fix, true, kept))
    warn(call, "skipped-line", `${cause}, so this block is skipped`, fix);
}
