// Matches `<Proxy>` and `<ProxyMatch>`, which take the place of a folder's rules when a URL has a back end.

import type { Bytes } from "../../base/bytes.ts";
import { hasGlob, matchesName } from "../../base/glob.ts";
import type { Rules, Section } from "../../config/model/rules/rules.ts";
import { chargeWildcard } from "../../lang/pattern/allowance.ts";
import { testPattern } from "../../lang/pattern/pattern.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import type { ProxyTarget } from "../request/state.ts";
import { applySections } from "../sections/merge.ts";

/**
 * Returns whether a section applies to a back end's URL. Here a wildcard also matches slashes, and a prefix may end
 * anywhere.
 */
export function matchesProxy({ pattern }: Section, url: Bytes): boolean {
  if (typeof pattern !== "string") return testPattern(pattern, url);
  return (
    pattern === "*" ||
    url.startsWith(pattern) ||
    (hasGlob(pattern) && matchesName(pattern, url, chargeWildcard))
  );
}

export function rulesForBackend({ server }: InternalRequest, { url }: ProxyTarget): Rules {
  const sections = server.lists.proxy?.sections.filter((section) => matchesProxy(section, url));
  return applySections(server.lookupDefaults, sections ?? []);
}
