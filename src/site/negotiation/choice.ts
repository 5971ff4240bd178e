// Chooses among variants as Apache does. It reads nothing but its arguments, and can say why each of the others lost.
import type { Bytes } from "../../base/bytes.ts";
import type { NegotiationRules } from "../../config/model/rules/negotiation.ts";
import {
  charsetQuality,
  encodingQuality,
  isEncoded,
  LAST_RESORT,
  LATIN_1,
  languageQuality,
  type Preferences,
  typeQuality,
  type Variant,
} from "./qualities.ts";

/** The preferences of a request, from its headers and its variables. */
export interface Wishes {
  readonly types: Preferences;
  readonly languages: Preferences;
  readonly charsets: Preferences;
  readonly encodings: Preferences;
  /** The value of the variable `prefer-language`. */
  readonly preferredLanguage: Bytes | undefined;
  /** Which types may not be sent encoded, by the variables `no-gzip` and `gzip-only-text/html`. */
  readonly unencoded: "all" | "all but HTML" | undefined;
  /** Whether the request has what only a script can use: a query, path info, or a method other than `GET`. */
  readonly wantsScript: boolean;
}

interface Rated<V extends Variant = Variant> {
  readonly variant: V;
  /** The client's quality for the type, times the variant's own. */
  readonly type: number;
  readonly level: number;
  readonly language: number;
  readonly rank: number | undefined;
  readonly charset: number;
  readonly encoding: number;
}

interface Criterion {
  /**
   * Returns above 0 if the challenger is better, below 0 if the best so far is, and 0 to let the next criterion
   * decide.
   */
  compare(challenger: Rated, best: Rated): number;
  why(loser: Rated, winner: Rated): string;
}

function byQuality(key: "type" | "language" | "charset" | "encoding"): Criterion {
  const shown = (rated: Rated): number => Number(rated[key].toPrecision(3));
  return {
    compare: (one, other) => one[key] - other[key],
    why: (loser, winner) => `its ${key} has the quality ${shown(loser)}, against ${shown(winner)}`,
  };
}

function hasOwnCharset({ variant }: Rated): boolean {
  return !["", LATIN_1].includes(variant.type.charset);
}

const UNLISTED = Number.MAX_SAFE_INTEGER;

const CRITERIA: readonly Criterion[] = [
  byQuality("type"),
  byQuality("language"),
  {
    compare: (one, other) => (other.rank ?? UNLISTED) - (one.rank ?? UNLISTED),
    why: () => "LanguagePriority puts its language later",
  },
  {
    // The highest `level` that the client named wins. Failing that the lowest does, which the client is likeliest to
    // understand.
    compare: ({ variant: { type }, level }, best) =>
      type.name === best.variant.type.name ? level - best.level || best.variant.type.level - type.level : 0,
    why: () => "its level suits the client less",
  },
  byQuality("charset"),
  // A variant with its own charset beats an earlier one in Latin-1. As in Apache, this does not work the other way
  // round.
  {
    compare: (one, best) => Number(hasOwnCharset(one) && !hasOwnCharset(best)),
    why: () => "it names no charset but Latin-1",
  },
  byQuality("encoding"),
  {
    compare: (one, other) => other.variant.size - one.variant.size,
    why: (loser, winner) =>
      `all else is equal, and it has ${loser.variant.size} bytes, against ${winner.variant.size}`,
  },
];

function beats(challenger: Rated, best: Rated): boolean {
  return (
    (CRITERIA.find(({ compare }) => compare(challenger, best) !== 0)?.compare(challenger, best) ?? 0) > 0
  );
}

/** Returns why a variant cannot be sent at all, or undefined if it can. */
function objection({ variant, ...qualities }: Rated, { unencoded }: Wishes): string | undefined {
  if (isEncoded(variant) && (unencoded === "all" || (unencoded && variant.type.name !== "text/html")))
    return `it is encoded, and ${unencoded === "all" ? "no-gzip" : "gzip-only-text/html"} is set`;
  if (variant.type.quality === 0) return "the type map gives it no Content-Type, or qs=0";
  if (qualities.type === 0) return `Accept does not allow ${variant.type.name}`;
  if (qualities.language === 0) return `Accept-Language does not allow ${variant.languages.join(", ")}`;
  if (qualities.charset === 0) return `Accept-Charset does not allow ${variant.type.charset || LATIN_1}`;
  return qualities.encoding === 0
    ? `Accept-Encoding does not allow ${variant.encoding ?? "identity"}`
    : undefined;
}

export interface Choice<V extends Variant> {
  /** The winner, or undefined if no variant is acceptable. */
  readonly best: V | undefined;
  whyNot(variant: V): string;
}

export function choose<V extends Variant>(
  variants: readonly V[],
  wishes: Wishes,
  rules: NegotiationRules,
): Choice<V> {
  const { preferredLanguage } = wishes;
  const unlabelled = variants.some(({ languages }) => languages.length > 0) ? LAST_RESORT : 1;
  const rate = (variant: V): Rated<V> => {
    const type = typeQuality(variant, wishes.types, wishes.wantsScript);
    const { quality, rank } =
      variant.languages.length === 0 || preferredLanguage !== undefined
        ? { quality: unlabelled, rank: undefined }
        : languageQuality(variant, wishes.languages, rules);
    return {
      variant,
      // The product is in single precision, so that variants tie where they do in Apache.
      type: Math.fround(Math.fround(type.quality) * Math.fround(variant.type.quality)),
      level: type.level,
      language: quality,
      rank,
      charset: charsetQuality(variant, wishes.charsets),
      encoding: encodingQuality(variant, wishes.encodings),
    };
  };
  const isInRunning = ({ languages }: V): boolean =>
    preferredLanguage === undefined || languages.includes(preferredLanguage);

  let winner: Rated<V> | undefined;
  for (const rated of variants.filter(isInRunning).map(rate)) {
    if (!objection(rated, wishes) && (!winner || beats(rated, winner))) winner = rated;
  }
  if (!winner && preferredLanguage !== undefined)
    return choose(variants, { ...wishes, preferredLanguage: undefined }, rules);
  const whyNot = (variant: V): string => {
    if (!isInRunning(variant)) return `prefer-language is ${preferredLanguage}`;
    const [loser, best = loser] = [rate(variant), winner];
    const lostBy = CRITERIA.find(({ compare }) => compare(best, loser) > 0);
    return objection(loser, wishes) ?? lostBy?.why(loser, best) ?? "all is equal, and it comes later";
  };
  return { best: winner?.variant, whyNot };
}

/** Returns the request headers in which the variants give the client a choice, for `Vary`. */
export function dimensions(variants: readonly Variant[]): string[] {
  const traits: Record<string, (variant: Variant) => string> = {
    accept: ({ type }) => type.name,
    "accept-language": ({ languages }) => languages.join(),
    "accept-charset": ({ type }) => type.charset,
    "accept-encoding": ({ encoding = "" }) => encoding,
  };
  return Object.entries(traits).flatMap(([header, trait]) =>
    new Set(variants.map(trait)).size > 1 ? header : [],
  );
}
