// What a response may be, given those of the releases. docs/apache-2.4.md has the rules, under Modules.
import { hasGainedBlock, hasLaterBlock, mayRefuseMore } from "./scenario.js";

const isRefusal = (status) => status === 401 || status === 403;

/** `earlier` has each release's status, oldest first, or undefined where it did not start. Returns what is wrong. */
export function fault(tree, [first, second, ...later], now) {
  return (
    faultSinceFirstTwo(tree, [first, second], now) ?? later.map((was) => change(tree, was, now)).find(Boolean)
  );
}

/** From the third release on the rules are today's, except that a block which is dropped now closes what it guarded. */
function change(tree, was, now) {
  if (was === undefined || was === 500 || was === now) return undefined;
  return now === 403 && hasGainedBlock(tree) ? undefined : "a response has changed";
}

/** The first two releases disagree on some blocks, so either one's response may be right. */
function faultSinceFirstTwo(tree, earlier, now) {
  // A 500 is a .htaccess that the release could not open.
  const opened = earlier.filter((status) => status !== undefined && status !== 500);
  if (opened.length === 0) return undefined;
  if (now === 500) return "a .htaccess no longer opens";
  if (tree.kind === "alone" && opened.some(isRefusal))
    return isRefusal(now) ? undefined : "a guard has vanished";
  if (tree.kind === "branches") return now === opened[0] ? undefined : "the other branch is read";
  if (opened.includes(now)) return undefined;
  if (!isRefusal(now)) return "a guard has vanished";
  if (!opened.includes(earlier.at(-1)) && hasLaterBlock(tree)) return undefined;
  // Where the releases each honoured a guard of their own, both hold.
  return mayRefuseMore(tree) || opened.every(isRefusal) ? undefined : "a site has closed";
}
