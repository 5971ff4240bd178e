// Under the 1.2 rule sets, of a branch for each Apache only 1.2's is read. It cannot lift a `Require` that was
// written for 2.4, so there the other branch's `Require` lines take its place.
import type { RequireGroup } from "./access.ts";
import type { Feature } from "./feature.ts";

export interface BranchRules {
  /** Whether the `Require` lines in force are ones that the first release skipped or refused. */
  hasLaterRequire: boolean;
}

export interface BranchChanges {
  requirement: RequireGroup | undefined;
  /** The `Require` lines of the branch that was not read. */
  otherBranch: RequireGroup | undefined;
}

export const branches: Feature<BranchRules, BranchChanges> = {
  defaults: { hasLaterRequire: false },
  merge(base, { requirement, otherBranch, hasLaterRequire = false }) {
    if (requirement) return { hasLaterRequire };
    return otherBranch && base.hasLaterRequire ? { hasLaterRequire: true, requirement: otherBranch } : {};
  },
};
