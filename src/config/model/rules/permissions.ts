import type { Position } from "../../../base/position.ts";
import type { Feature } from "./feature.ts";

/** The bits of `Options`. `execCgi` and `includes` have no effect, but `AllowOverride Options=` tells them apart. */
export const Option = {
  indexes: 1,
  followSymLinks: 2,
  symLinksIfOwnerMatch: 4,
  execCgi: 8,
  includes: 16,
  multiViews: 32,
  all: 27,
} as const;
export const EVERY_OPTION = 63;

/** The bits of `AllowOverride`. */
export const Override = { AuthConfig: 1, Limit: 2, FileInfo: 4, Indexes: 8, Options: 16 } as const;
export const EVERY_OVERRIDE = 31;
/** From this bit up stand the options that `AllowOverride Options=` leaves out. */
export const WITHHELD_OPTIONS_SHIFT = 8;

export interface PermissionRules {
  options: number;
  /** The last `Options` line that applied. */
  optionsAt: Position | undefined;
  overrides: number;
  /** From `AllowOverrideList`, in lower case. A section's name has its angle brackets. */
  overrideList: readonly string[];
}

/** What a `.htaccess` may hold. */
export type Grants = Pick<PermissionRules, "overrides" | "overrideList">;

/** Whether a `.htaccess` is read at all. */
export function grantsAny({ overrides, overrideList }: Grants): boolean {
  return overrides !== 0 || overrideList.length > 0;
}

/** `Options +X` and `Options -X`. */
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
