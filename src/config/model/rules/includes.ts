import type { Bytes } from "../../../base/bytes.ts";
import type { Feature } from "./feature.ts";

export const INCLUDES_FILTER = "INCLUDES";

export function isIncludesHandler(name: string): boolean {
  return /^server-parsed$/i.test(name);
}

/** Returns whether a media type is one by which Apache 1.2 knew a page with includes. */
export function isIncludesType(type: string): boolean {
  return /^text\/x-server-parsed-html3?$/i.test(type);
}

export interface IncludesRules {
  /** Whether pages may be parsed at all. The whole configuration decides that, and no section can change it. */
  hasIncludes: boolean;
  xBitHack: "On" | "Off" | "Full";
  ssiStartTag: Bytes;
  ssiEndTag: Bytes;
  ssiErrorMessage: Bytes;
  ssiUndefinedEcho: Bytes;
  ssiTimeFormat: Bytes;
  ssiKeepsEtag: boolean;
  ssiKeepsLastModified: boolean;
  ssiHasLegacyConditions: boolean;
}

export const includes: Feature<IncludesRules> = {
  defaults: {
    hasIncludes: false,
    xBitHack: "Off",
    ssiStartTag: "<!--#",
    ssiEndTag: "-->",
    ssiErrorMessage: "[an error occurred while processing this directive]",
    ssiUndefinedEcho: "(none)",
    ssiTimeFormat: "%A, %d-%b-%Y %H:%M:%S %Z",
    ssiKeepsEtag: false,
    ssiKeepsLastModified: false,
    ssiHasLegacyConditions: true,
  },
  defaultsSince24: { ssiHasLegacyConditions: false },
};
