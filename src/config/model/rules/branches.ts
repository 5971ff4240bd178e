// Under the 1.2 rule sets, of a branch for each Apache only 1.2's is read. Neither Apache's lines replace the
// other's, so where they meet, the rules are merged as if 2.4's branch had been read.
import type { AccessRules, ClientRules, RequireGroup } from "./access.ts";
import type { Feature } from "./feature.ts";

export interface BranchRules extends Pick<AccessRules, "clients" | "requirement"> {
  /** Whether the `Require` lines in force are ones that an earlier release skips or refuses. */
  hasLaterRequire: boolean;
  /** If the `order`, `allow` and `deny` in force are from such a branch: those that it replaced. */
  beneathBranch: { readonly clients: ClientRules | undefined } | undefined;
}

export interface BranchChanges {
  authMerging: RequireGroup["kind"];
  /** Whether every `order`, `allow` and `deny` here stands in 1.2's branch. */
  isOldBranch: boolean;
  /** Whether a `Require` of 2.4's kind stands here, outside any branch. */
  hasBareRequire: boolean;
  /** The `Require` lines of the branch that was not read. */
  otherBranch: RequireGroup | undefined;
}

export const branches: Feature<BranchRules, BranchChanges> = {
  defaults: { clients: undefined, requirement: undefined, hasLaterRequire: false, beneathBranch: undefined },
  merge(base, layer) {
    const merged: Partial<BranchRules> = {};
    if (layer.requirement) merged.hasLaterRequire = layer.hasLaterRequire ?? false;
    else if (layer.otherBranch && base.hasLaterRequire) merged.requirement = layer.otherBranch;

    if (layer.clients) {
      const beneath = base.beneathBranch ?? { clients: base.clients };
      merged.beneathBranch = layer.isOldBranch ? beneath : undefined;
    } else if (layer.hasBareRequire && !layer.authMerging && base.beneathBranch) {
      [merged.clients, merged.beneathBranch] = [base.beneathBranch.clients, undefined];
    }
    return merged;
  },
};
