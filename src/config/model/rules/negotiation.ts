import type { Bytes } from "../../../base/bytes.ts";
import type { Feature } from "./feature.ts";
import type { Handler } from "./handlers.ts";

/** These are the bits of `ForceLanguagePriority`. */
export const ForcePriority = { None: 0, Prefer: 1, Fallback: 2 } as const;
/** These are the bits of `MultiviewsMatch`. */
export const MultiviewsMatch = { NegotiatedOnly: 0, Handlers: 1, Filters: 2, Any: 4 } as const;

/** This media type made a file a type map before Apache had handlers. */
export const TYPE_MAP_TYPE = "application/x-type-map";

export function isTypeMapHandler({ name }: Pick<Handler, "name">): boolean {
  return ["type-map", TYPE_MAP_TYPE].includes(name.toLowerCase());
}

export interface NegotiationRules {
  /** Is false if the `LoadModule` lines leave out `mod_negotiation`. */
  hasMultiViews: boolean;
  /** The languages are in lower case. */
  languagePriority: Bytes[];
  forcePriority: number;
  multiviewsMatch: number;
}

export const negotiation: Feature<NegotiationRules> = {
  defaults: {
    hasMultiViews: true,
    languagePriority: [],
    forcePriority: ForcePriority.Prefer,
    multiviewsMatch: MultiviewsMatch.NegotiatedOnly,
  },
};
