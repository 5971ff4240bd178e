import type { Position } from "../../../base/position.ts";
import type { Feature } from "./feature.ts";

/** These are the bits of `Options`. `Includes` sets two of them, and `IncludesNOEXEC` leaves out `includesExec`. */
export const Option = {
  indexes: 1,
  followSymLinks: 2,
  symLinksIfOwnerMatch: 4,
  execCgi: 8,
  includes: 16,
  multiViews: 32,
  includesExec: 64,
  all: 91,
} as const;
export const EVERY_OPTION = 127;

/** These are the bits of `AllowOverride`. */
export const Override = { AuthConfig: 1, Limit: 2, FileInfo: 4, Indexes: 8, Options: 16 } as const;
export const EVERY_OVERRIDE = 31;
/**
 * The options that `AllowOverride Options=` withholds are stored with the overrides, shifted left by this many bits.
 */
export const WITHHELD_OPTIONS_SHIFT = 8;

export interface PermissionRules {
  options: number;
  /** This is the position of the last `Options` line that applied. */
  optionsAt: Position | undefined;
  overrides: number;
  /** Holds the names from `AllowOverrideList`, in lower case. A section's name has its angle brackets. */
  overrideList: readonly string[];
}

/** Grants say which directives a `.htaccess` may hold. */
export type Grants = Pick<PermissionRules, "overrides" | "overrideList">;

/** Returns whether any directive is allowed. If none is, the `.htaccess` is not read. */
export function grantsAny({ overrides, overrideList }: Grants): boolean {
  return overrides !== 0 || overrideList.length > 0;
}

/** Holds the bits that `Options +X` and `Options -X` change. */
export interface OptionChanges {
  optionsAdded: number;
  optionsRemoved: number;
}

export const permissions: Feature<PermissionRules, OptionChanges> = {
  defaults: { options: Option.all, optionsAt: undefined, overrides: EVERY_OVERRIDE, overrideList: [] },
  defaultsSince24: { options: Option.followSymLinks, overrides: 0 },
  merge: (base, { options = base.options, optionsAdded = 0, optionsRemoved = 0 }) => ({
    options: (options | optionsAdded) & ~optionsRemoved,
  }),
};
