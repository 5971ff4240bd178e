import { joined, overlay } from "../../../base/collections.ts";
import { RewriteOption, type Rewriting } from "../../../lang/rewrite/rule.ts";
import type { Feature } from "./feature.ts";

/**
 * Merges rewriting as Apache does. A section with any `Rewrite…` line replaces the inherited rules, unless
 * `RewriteOptions` keeps them.
 */
function mergeRewriting(above: Rewriting | undefined, own: Rewriting): Rewriting {
  // A folder inherits only `RewriteEngine` from its server.
  if (!above || (above.directory === undefined) !== (own.directory === undefined))
    return { ...own, isOn: own.isOn ?? above?.isOn };
  const options = own.options ?? above.options ?? 0;
  const handedDown = options & RewriteOption.IgnoreInherit ? 0 : (above.options ?? 0);
  const inheritsAfter = options & RewriteOption.Inherit || handedDown & RewriteOption.InheritDown;
  const inherits =
    inheritsAfter || options & RewriteOption.InheritBefore || handedDown & RewriteOption.InheritDownBefore;
  const inherited = inherits ? above.rules : [];
  return {
    directory: own.directory,
    isOn: own.isOn ?? above.isOn,
    options,
    base: own.base ?? (options & RewriteOption.MergeBase ? above.base : undefined),
    rules: inheritsAfter ? joined(own.rules, inherited) : joined(inherited, own.rules),
    maps: inherits ? overlay(above.maps, own.maps) : own.maps,
  };
}

export const rewrite: Feature<{ rewriting: Rewriting | undefined }> = {
  defaults: { rewriting: undefined },
  merge: (base, { rewriting }) => ({
    rewriting: rewriting ? mergeRewriting(base.rewriting, rewriting) : base.rewriting,
  }),
};
