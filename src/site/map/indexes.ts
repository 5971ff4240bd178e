// What stands in for a folder or a missing file: `DirectorySlash`, `DirectoryIndex` and `FallbackResource`.
import type { Bytes } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import { GET } from "../../http/methods.ts";
import { isRedirect } from "../../http/status.ts";
import { Refusal, redirection } from "../request/refusal.ts";
import type { Round } from "../request/round.ts";
import { DEEPEST, localTarget } from "../request/subrequests.ts";

/** Takes a round through the phases, short of sending anything. */
export type Prepare = (round: Round) => Refusal | undefined;

/** Index names that are folders multiply. */
const MOST_LOOKUPS = 200;

const SOURCE = { module: "dir" };

/** Apache 1.2 refused early what no file takes. A server with back ends has to see where a request leads. */
export function mapsEveryMethod({ dialect, rules, server }: Round): boolean {
  return (
    dialect.mapsEveryMethod || server.lists.proxy !== undefined || Boolean(rules.php?.namedPools?.length)
  );
}

export function findIndexOrFallback(round: Round, prepare: Prepare): Refusal | undefined {
  const { rules, method } = round;
  // As in Apache, a folder's own rule with the flag `P` does not keep its index from being looked for.
  if (round.proxy && !round.isFolder) return undefined;
  if (round.cause === "listing") return undefined;
  if (method !== GET && !mapsEveryMethod(round)) return undefined;
  if (round.isFolder) return round.path.endsWith("/") ? findIndex(round, prepare) : addSlash(round);
  if (!rules.fallback || round.entry || round.rewritten || rules.handler || round.application)
    return undefined;
  const found = lookUp(round, "fallback", rules.fallback.url, prepare);
  if (found instanceof Refusal) return found;
  if (found) round.adopt(found);
  return undefined;
}

function addSlash(round: Round): Refusal | undefined {
  if (!round.rules.addsDirectorySlash) return undefined;
  const url = round.absoluteUrl(`${escapePath(round.path, round.dialect.escapes)}/`);
  return redirection(301, "A folder's URL ends with a slash", url, SOURCE);
}

/** If no index is found, the last that was refused decides, so that a listing never stands in for one. */
function findIndex(round: Round, prepare: Prepare): Refusal | undefined {
  const { directoryIndex, indexRedirect } = round.rules;
  let denial: Refusal | undefined;
  for (const name of round.rewritten ? [] : directoryIndex) {
    const found = lookUp(round, "index", round.dialect.indexesAreUrls ? name : escapePath(name), prepare);
    if (found instanceof Refusal) {
      denial = found;
      if (isRedirect(found.status)) break;
    } else if (found && indexRedirect) {
      const url = round.absoluteUrl(escapePath(found.path, round.dialect.escapes));
      return redirection(indexRedirect, "DirectoryIndexRedirect is on", url, SOURCE);
    } else if (found) {
      round.adopt(found);
      return undefined;
    }
  }
  return denial;
}

/** The round that found a file, a refusal, or nothing if there is no file. */
function lookUp(
  round: Round,
  cause: "index" | "fallback",
  url: Bytes,
  prepare: Prepare,
): Round | Refusal | undefined {
  const found = round.internalRedirect(cause, localTarget(round, url, true));
  if (found.depth > DEEPEST || ++round.shared.lookups > MOST_LOOKUPS) {
    const directive = cause === "index" ? "DirectoryIndex" : "FallbackResource";
    const source = { ...SOURCE, at: cause === "fallback" ? round.rules.fallback?.at : undefined };
    return new Refusal(
      500,
      `${directive} loops: ${url} is no file, and leads back to ${directive}`,
      [],
      source,
    );
  }
  const refusal = prepare(found);
  round.user ??= found.user;
  if (refusal) return refusal.status === 404 ? undefined : refusal;
  return found.proxy || found.entry?.stats.isFile() ? found : undefined;
}
