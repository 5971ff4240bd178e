// Decides, from their text alone, which lines of a block can be read without opening what an earlier build refused.
import { EVERY_METHOD } from "../../http/methods.ts";
import { type Call, warn } from "../directives/directive.ts";
import {
  isGuard,
  keepListingsOff,
  lineOf,
  PLACES,
  prune,
  warnOfLoss,
} from "../directives/reading/skipped-blocks.ts";
import { findStatement, type Statement } from "../model/statement.ts";

/** These lines may be part of a guard, or may bring one in. */
const POSSIBLE_GUARDS =
  /^(allow (?!from all$)|include(optional)? |auth\w+ |satisfy all|options (?!.*\b(indexes|all)\b)[a-z]|options.* -)/;

/** These lines can only refuse more. Other guards can also open something, by replacing a parent folder's. */
const REFUSALS =
  /^(options( -(indexes|followsymlinks|multiviews|execcgi|includes\w*))+$|require all denied$|deny from all$|indexignore |redirect(match)? (gone|4\d\d) )/;

/** These lines may let a client in. */
const GRANTS = /^(allow |satisfy |require (?!all denied$)|include(optional)? |use )/;

/** Returns the first line that may keep a file from a client. */
export function findGuard(statements: readonly Statement[]): Statement | undefined {
  const guard = findStatement(statements, (line) => isGuard(line) || POSSIBLE_GUARDS.test(lineOf(line)));
  if (guard || findStatement(statements, (line) => lineOf(line) === "allow from all")) return guard;
  return findStatement(statements, (line) => /^order (allow|mutual)/.test(lineOf(line)));
}

/** Returns whether reading these lines can only refuse more. */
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

/** Runs the lines of a skipped block that refuse everybody, and returns them. It runs none if a line lets somebody in. */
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

/** Skips the block of a module that vhostd has, with a warning. `kept` are the lines that were run all the same. */
export function skipBlock(call: Call, cause: string, fix: string, kept: readonly Statement[]): void {
  keepListingsOff(call);
  if (!warnOfLoss(call, cause, fix, true, kept))
    warn(call, "skipped-line", `${cause}, so this block is skipped`, fix);
}
