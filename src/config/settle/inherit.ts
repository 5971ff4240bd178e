import { obtain } from "../../base/collections.ts";
import { CONNECTION_DEFAULTS } from "../directives/server/connections.ts";
import { type Globals, hasModule, mayRunPrograms, type Server, STANDARD_ERROR } from "../model/config.ts";
import type { ServerDraft } from "../model/draft.ts";
import { defaultRules, mergeRules, type Rules } from "../model/rules/rules.ts";
import { mergeLists, NO_LISTS, siteDefaults } from "../model/site.ts";
import { ownAccessLogs } from "./logs.ts";

export type Inherited = Pick<Server, "settings" | "lists" | "lookupDefaults" | "accessLogs">;

/** Returns the defaults, which the main server inherits. */
export function defaults(globals: Globals): Inherited {
  const { serverRoot, vhostRules } = globals;
  return {
    settings: {
      ...CONNECTION_DEFAULTS,
      ...siteDefaults(serverRoot),
      urlScheme: "http",
      errorLog: { name: STANDARD_ERROR },
      logLevel: "info",
    },
    lists: NO_LISTS,
    lookupDefaults: {
      ...defaultRules(vhostRules),
      hasCgi: mayRunPrograms(globals, "cgi"),
      hasListings: hasModule(globals, "autoindex"),
      hasIncludes: mayRunPrograms(globals, "include"),
      hasMultiViews: hasModule(globals, "negotiation"),
    },
    accessLogs: [],
  };
}

function isEmpty(object: object): boolean {
  for (const _ in object) return false;
  return true;
}

const withoutRules = new WeakMap<Rules, Rules>();

/**
 * Returns the rules for a vhost with no `Rewrite…` line. It inherits `RewriteEngine` and the maps, but no
 * `RewriteRule`.
 */
function withoutRewriteRules(rules: Rules): Rules {
  if (!rules.rewriting?.rules.length) return rules;
  const { rewriting } = rules;
  return obtain(withoutRules, rules, () => ({ ...rules, rewriting: { ...rewriting, rules: [] } }));
}

/** Merges a server's own lines over what it inherits. Whatever it leaves alone is shared, not copied. */
export function inherit(base: Inherited, own: ServerDraft, main: ServerDraft): Inherited {
  const rules = own.layer.rewriting ? base.lookupDefaults : withoutRewriteRules(base.lookupDefaults);
  return {
    settings: { ...base.settings, ...own.settings },
    lists: isEmpty(own.lists) ? base.lists : mergeLists(base.lists, own.lists),
    lookupDefaults: isEmpty(own.layer) ? rules : mergeRules(rules, own.layer),
    accessLogs: ownAccessLogs(own, main) ?? base.accessLogs,
  };
}
