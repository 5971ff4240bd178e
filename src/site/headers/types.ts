import mime from "mime-types";
import type { Bytes } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { baseName } from "../../base/paths.ts";
import type { Position } from "../../base/position.ts";
import { isScriptType } from "../../config/directives/site/code.ts";
import { CODE_FILTERS } from "../../config/model/rules/compression.ts";
import { isTypeMapHandler } from "../../config/model/rules/negotiation.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import { essenceOf } from "../../http/media-type.ts";
import type { InternalRequest } from "../request/internal-request.ts";

/** What a file's name says about it. */
export interface Representation {
  /** As the rules give it. Undefined if they give none. */
  readonly type: Bytes | undefined;
  /** Without parameters. */
  readonly essence: Bytes;
  readonly encodings: readonly Bytes[];
  readonly languages: readonly Bytes[];
  /** The output filters that its extensions name. */
  readonly filters: readonly string[];
  /** What would have run it as code, if something would. */
  readonly runBy: string | undefined;
  /** The `AddHandler` line, if it is one. */
  readonly handler?: Position | undefined;
}

const BUILT_IN: ReadonlyMap<Bytes, Bytes> = new Map([
  ...Object.entries(mime.types),
  // The library lacks these, or has a type that browsers refuse.
  ["tgz", "application/gzip"],
  ["zst", "application/zstd"],
  ["cjs", "text/javascript"],
]);

/** The table that Apache 2.4 comes with on most systems knows copies, so that none is taken for its original. */
const WITH_COPIES: ReadonlyMap<Bytes, Bytes> = new Map([
  ...BUILT_IN,
  ...["bak", "old", "sik"].map((extension) => [extension, "application/x-trash"] as const),
]);

/** With the marks that editors put on their copies. */
const PHP_EXTENSION = /^(php\d?|phtml|pht)[~#_]?$/;

/** A site has few distinct endings, but a client can name any. */
const MAX_ENDINGS = 256;
const known = new WeakMap<Rules, Map<Bytes, Representation>>();

export function representationOf(request: InternalRequest): Representation {
  const { filename = "", rules, dialect, forcedType } = request;
  const whole = baseName(filename);
  const name = dialect.typesEveryExtension ? whole.replace(/^\.+/, "") : whole;
  const ending = name.includes(".") ? name.slice(name.indexOf(".")) : "";
  const byEnding = obtain(known, rules, () => new Map<Bytes, Representation>());
  if (byEnding.size > MAX_ENDINGS) byEnding.clear();
  return forcedType ? represent(ending, request) : obtain(byEnding, ending, () => represent(ending, request));
}

function represent(ending: Bytes, request: InternalRequest): Representation {
  const { rules, forcedType } = request;
  const extensions = ending.toLowerCase().split(".").slice(1);
  const each = <T>(table: Map<Bytes, T | undefined>): T[] =>
    extensions.flatMap((extension) => table.get(extension) ?? []);
  const forced = forcedType ?? rules.forceType;
  const named = namedType(extensions, request);
  const charset = forced || !named.type ? undefined : each(rules.charsets).at(-1);
  const plain = forced ?? named.type ?? rules.defaultType;
  const type = plain && charset ? `${plain.replace(/;\s*charset=[^;]*/i, "")}; charset=${charset}` : plain;
  const essence = essenceOf(type ?? "");
  const filters = each(rules.filtersByExtension).flat();
  const languages = each(rules.languages);
  const causes = {
    AddHandler: each(rules.handlers).some((handler) => !isTypeMapHandler(handler)),
    Action: rules.actions.includes(essence),
    [`The type ${essence}`]: (forced !== undefined || named.isConfigured) && isScriptType(essence),
    "An output filter": [...filters, ...rules.filters, ...filtersByType(essence, rules)].some((filter) =>
      CODE_FILTERS.includes(filter),
    ),
    "Its extension": named.isPhp && !forced,
  };
  return {
    type,
    essence,
    encodings: each(rules.encodings),
    languages: languages.length === 0 && rules.defaultLanguage ? [rules.defaultLanguage] : languages,
    filters,
    handler: each(rules.handlers).at(-1)?.at,
    runBy: Object.keys(causes).find((cause) => causes[cause]),
  };
}

export function filtersByType(essence: Bytes, rules: Rules): string[] {
  return rules.filtersByType.flatMap(([type, filter]) => (type === essence ? filter : []));
}

/** For negotiation. What `TypesConfig` leaves out has no type in Apache, so no file becomes a variant by it. */
export function hasType(extension: Bytes, { rules, shared }: InternalRequest): boolean {
  if (rules.types.has(extension)) return rules.types.get(extension) !== undefined;
  if (shared.mimeTypes.size > 0) return shared.mimeTypes.has(extension);
  return BUILT_IN.has(extension) && !PHP_EXTENSION.test(extension);
}

/** Every extension counts, and the last that has a type wins. */
function namedType(
  extensions: readonly Bytes[],
  { rules, dialect, shared }: InternalRequest,
): { type?: Bytes; isConfigured: boolean; isPhp: boolean } {
  let found: ReturnType<typeof namedType> = { isConfigured: false, isPhp: false };
  for (const extension of extensions) {
    const own = rules.types.get(extension);
    const isRemoved = own === undefined && rules.types.has(extension);
    const configured = isRemoved ? undefined : (own ?? shared.mimeTypes.get(extension));
    if (configured === undefined && PHP_EXTENSION.test(extension)) {
      found = { ...found, isPhp: true };
      continue;
    }
    const table = dialect.typesEveryExtension
      ? WITH_COPIES
      : isWrapping(extension, rules)
        ? undefined
        : BUILT_IN;
    const isScript = found.isConfigured && isScriptType(found.type ?? "");
    const builtIn =
      isRemoved || (isScript && !isTypedByApache(extension, shared.mimeTypes))
        ? undefined
        : table?.get(extension);
    const type = configured ?? builtIn;
    // `index.php.html` is a page about a script, while `config.php.bak` and `config.php.gz` are copies of one.
    if (type)
      found = {
        type,
        isConfigured: configured !== undefined,
        isPhp: found.isPhp && !own && type.startsWith("application/"),
      };
  }
  return found;
}

/** Returns whether Apache would have our built-in type too. If not, it runs a script such as `x.php.in`. */
function isTypedByApache(extension: Bytes, typesConfig: ReadonlyMap<Bytes, Bytes>): boolean {
  return typesConfig.size === 0 && !/^(conf|def|in|ini|install|list|log)$/.test(extension);
}

/** Whether an extension only tells how the content is packed, or its language, and not what it is. */
function isWrapping(extension: Bytes, { encodings, languages }: Rules): boolean {
  return (
    languages.get(extension) !== undefined ||
    (encodings.get(extension) !== undefined && !BUILT_IN.get(extension)?.startsWith("image/"))
  );
}
