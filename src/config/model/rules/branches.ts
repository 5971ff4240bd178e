// Merges the access rules of files that have an `<IfModule>` branch for each Apache. Under the 1.2 rule sets,
// `compat/reader.ts` reads only the branch with `order`, `allow` and `deny`. Those lines never replace an inherited
// `Require`, nor the reverse. So where the two kinds meet, they are merged as if Apache 2.4's branch had been read.
import type { AccessRules, ClientRules, RequireGroup } from "./access.ts";
import type { Feature } from "./feature.ts";

export interface BranchRules extends Pick<AccessRules, "clients" | "requirement"> {
  /** Is true if the `Require` lines in force are ones that the first build of 0.1.0 skipped or refused. */
  hasLaterRequire: boolean;
  /**
   * If the `order`, `allow` and `deny` in force come from Apache 1.2's branch, this holds the ones that they
   * replaced.
   */
  beneathBranch: { readonly clients: ClientRules | undefined } | undefined;
}

export interface BranchChanges {
  authMerging: RequireGroup["kind"];
  /** Is true if every `order`, `allow` and `deny` of the section stands in Apache 1.2's branch. */
  isOldBranch: boolean;
  /** Is true if the section has one of Apache 2.4's `Require` lines outside any branch. */
  hasBareRequire: boolean;
  /** Holds the `Require` lines of the branch that was not read. */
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
