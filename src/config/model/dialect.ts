import { MATCHING_1_2_2, MATCHING_2_4, MATCHING_MANUAL, type MatchingDialect } from "./dialects/matching.ts";
import { READING_1_2, READING_2_4, type ReadingDialect } from "./dialects/reading.ts";
import type { VhostRules } from "./rule-set.ts";

/** Lists where the two Apaches give the same per-directory line different meanings. The defaults are in `rules/`. */
interface SiteDialect {
  /** If true, each feature's `defaultsSince24` replaces its Apache 1.2 defaults. */
  readonly hasNewDefaults: boolean;
  /**
   * Wildcards stay within one name and take `[a-z]`. `<Files>` sees only the base name, and `<Directory ~>` the whole
   * path.
   */
  readonly hasGlobSections: boolean;
  /** Several lines of `DirectoryIndex`, `Options` or `UserDir` in one place add up, in order. */
  readonly linesAddUp: boolean;
  /** `SymLinksIfOwnerMatch` restricts `FollowSymLinks`, rather than giving way to it. */
  readonly ownerMatchRestricts: boolean;
  /** `Require` is checked for every request, separately from `order`. An unreadable password file gives 500. */
  readonly hasAuthorization: boolean;
  /** Any method goes through all the rules, and `POST` reads a file as `GET` does. */
  readonly mapsEveryMethod: boolean;
  /** `DirectoryIndex` gives URLs, with escapes and queries, rather than names. */
  readonly indexesAreUrls: boolean;
  /** A `Redirect` or an `Allow` that can never match is a warning, not an error. */
  readonly acceptsDeadLines: boolean;
  /** One word after `ErrorDocument 404` is a text even without quotes. */
  readonly takesBareText: boolean;
  /** `%` in a header's value begins a format. */
  readonly hasHeaderFormats: boolean;
  /** All the names in `Vary` go on one line, once each. */
  readonly mergesVary: boolean;
  /** Whether `Expires` may lie in the past. Otherwise such a time becomes the present. */
  readonly expiresInPast: boolean;
  /** Whether server-side includes are those of Apache 1.2, in their syntax, their sizes and their handling of path info. */
  readonly hasFirstIncludes: boolean;
  /** CGI is as in Apache 1.2: `OPTIONS` runs no script, one with no execute bit gets 403, and `Content-Length` is trusted. */
  readonly hasFirstCgi: boolean;
  /** `BrowserMatch` takes a missing header for an empty one and `$1` for a group, and `SetEnv` does not overrule it. */
  readonly hasSetEnvIf: boolean;
  /** A file's last extension gives its type even if it names an encoding, and a leading dot begins no extension. */
  readonly typesEveryExtension: boolean;
  /** `AddDescription` matches any part of a file's name, rather than the end of its path. */
  readonly describesByPart: boolean;
  /** A line of an image map that has only one word gives 500, rather than being skipped. */
  readonly refusesShortMapLines: boolean;
  /** The media types that match get the default charset. */
  readonly textTypes: RegExp;
  /** `AddDefaultCharset On` means this charset. */
  readonly usualCharset: string;
  /**
   * After an internal redirect, `<`, `>` or a log item's letter chooses between the original request and the final
   * one.
   */
  readonly logsEachRedirect: boolean;
  /** The hexadecimal digits of an escape such as `%2f` have this case. */
  readonly escapes: "lower" | "upper";
}

const SITE_1_2: SiteDialect = {
  hasNewDefaults: false,
  hasGlobSections: false,
  linesAddUp: false,
  ownerMatchRestricts: false,
  hasAuthorization: false,
  mapsEveryMethod: false,
  indexesAreUrls: false,
  acceptsDeadLines: false,
  takesBareText: false,
  hasHeaderFormats: false,
  mergesVary: false,
  expiresInPast: true,
  hasFirstIncludes: true,
  hasFirstCgi: true,
  hasSetEnvIf: false,
  typesEveryExtension: false,
  describesByPart: false,
  refusesShortMapLines: false,
  textTypes: /^text\//,
  usualCharset: "utf-8",
  logsEachRedirect: false,
  escapes: "upper",
};

const SITE_2_4: SiteDialect = {
  hasNewDefaults: true,
  hasGlobSections: true,
  linesAddUp: true,
  ownerMatchRestricts: true,
  hasAuthorization: true,
  mapsEveryMethod: true,
  indexesAreUrls: true,
  acceptsDeadLines: true,
  takesBareText: true,
  hasHeaderFormats: true,
  mergesVary: true,
  expiresInPast: false,
  hasFirstIncludes: false,
  hasFirstCgi: false,
  hasSetEnvIf: true,
  typesEveryExtension: true,
  describesByPart: true,
  refusesShortMapLines: true,
  textTypes: /^text\/(plain|html)$/,
  usualCharset: "iso-8859-1",
  logsEachRedirect: true,
  escapes: "lower",
};

/** A dialect holds everything that the rule sets do differently, so that other code need not test a rule set's name. */
export interface Dialect extends ReadingDialect, MatchingDialect, SiteDialect {}

const DIALECTS: Readonly<Record<VhostRules, Dialect>> = {
  manual: { ...READING_1_2, ...MATCHING_MANUAL, ...SITE_1_2 },
  "1.2.2": { ...READING_1_2, ...MATCHING_1_2_2, ...SITE_1_2 },
  "2.4": { ...READING_2_4, ...MATCHING_2_4, ...SITE_2_4 },
};

export function dialectOf({ vhostRules }: { readonly vhostRules: VhostRules }): Dialect {
  return DIALECTS[vhostRules];
}
