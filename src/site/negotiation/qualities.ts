// Rates how well one variant suits the client by type, language, charset and encoding. 0 means not at all.
import type { Bytes } from "../../base/bytes.ts";
import { ForcePriority, type NegotiationRules } from "../../config/model/rules/negotiation.ts";
import type { Preference } from "./accept.ts";

/** A variant is one of the files that a URL can stand for. */
export interface Variant {
  /** The file's name, relative to the URL's folder. */
  readonly name: Bytes;
  readonly type: Preference;
  readonly languages: readonly Bytes[];
  readonly encoding: Bytes | undefined;
  readonly size: number;
}

/** The items of an `Accept` header, or undefined if the header was not sent. */
export type Preferences = readonly Preference[] | undefined;

/** The quality of a language that the client asked for only with a region, such as `en` for `en-US`. */
const RELATED = 0.001;
/** The quality of a variant that is sent only if there is nothing else. */
export const LAST_RESORT = 0.0001;

/** The type that a script is rated as, since its real type is not known until it has run. */
export const SCRIPT_TYPE = "application/x-httpd-cgi";

function closeness({ name, level }: Preference, type: Preference): number {
  if (name === "*/*" || name === "*") return 1;
  if (name.endsWith("/*")) return type.name.startsWith(name.slice(0, -1)) ? 2 : 0;
  return name === type.name && level >= type.level ? 3 : 0;
}

/** Rates a variant's type by the closest range in `Accept`. If no range has a `q`, wildcards count as a last choice. */
export function typeQuality(
  { type }: Variant,
  accepted: Preferences,
  wantsScript: boolean,
): { quality: number; level: number } {
  const ranges = accepted ?? [{ name: "*/*", quality: 1, level: 0, charset: "" }];
  const script = { name: SCRIPT_TYPE, quality: wantsScript ? 2 : RELATED, level: 0, charset: "" };
  let best = { closeness: 0, quality: 0 };
  for (const range of [...ranges, script]) {
    const own = closeness(range, type);
    if (own > best.closeness) best = { closeness: own, quality: range.quality };
  }
  if (best.closeness === 3) return { quality: best.quality, level: type.level };
  return {
    quality: ranges.some(({ quality }) => quality < 1) ? best.quality : best.closeness / 100,
    level: 0,
  };
}

function acceptedLanguage(languages: readonly Bytes[], accepted: readonly Preference[]): number {
  const anything = accepted.find(({ name }) => name === "*");
  const qualities = languages.flatMap((language) => {
    const ranges = accepted.filter(({ name }) => language === name || language.startsWith(`${name}-`));
    const [longest = anything] = ranges.sort((one, other) => other.name.length - one.name.length);
    return longest ? longest.quality : [];
  });
  if (qualities.length > 0) return Math.max(...qualities);
  const families = accepted.flatMap(({ name }) =>
    name.includes("-") ? name.slice(0, name.indexOf("-")) : [],
  );
  return families.some((family) => languages.some((language) => language.startsWith(family))) ? RELATED : 0;
}

/** Rates a variant that has a language. `rank` is its place in `LanguagePriority`, where that counts. */
export function languageQuality(
  { languages }: Variant,
  accepted: Preferences,
  { languagePriority, forcePriority }: NegotiationRules,
): { quality: number; rank: number | undefined } {
  const quality = accepted ? acceptedLanguage(languages, accepted) : 1;
  const rank = languagePriority.findIndex((listed) =>
    languages.some((language) => language.startsWith(listed)),
  );
  const isForced = rank >= 0 && forcePriority & (quality > 0 ? ForcePriority.Prefer : ForcePriority.Fallback);
  return isForced ? { quality: quality || LAST_RESORT, rank } : { quality, rank: undefined };
}

export const LATIN_1 = "iso-8859-1";

function qualityByName(wanted: Bytes, accepted: readonly Preference[]): number | undefined {
  return (accepted.find(({ name }) => name === wanted) ?? accepted.findLast(({ name }) => name === "*"))
    ?.quality;
}

/** Rates a variant's charset. Text with none is Latin-1, which every client takes unless it says otherwise. */
export function charsetQuality({ type }: Variant, accepted: Preferences): number {
  const charset = type.charset || (type.name.startsWith("text/") ? LATIN_1 : undefined);
  if (!accepted || !charset) return 1;
  return qualityByName(charset, accepted) ?? Number(charset === LATIN_1);
}

export function isEncoded({ encoding = "" }: Variant): boolean {
  return !/^(|7bit|8bit|binary|identity)$/.test(encoding);
}

export function encodingQuality(variant: Variant, accepted: Preferences): number {
  if (!accepted) return isEncoded(variant) ? 0.5 : 1;
  const plain = (name = ""): Bytes => name.replace(/^x-/, "");
  const names = accepted.map((each) => ({ ...each, name: plain(each.name) }));
  return isEncoded(variant)
    ? (qualityByName(plain(variant.encoding), names) ?? 0)
    : (qualityByName("identity", names) ?? LAST_RESORT);
}
