import mime from "mime-types";
import type { Bytes } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { baseName } from "../../base/paths.ts";
import type { Position } from "../../base/position.ts";
import { isScriptType } from "../../config/directives/site/code.ts";
import { CODE_FILTERS } from "../../config/model/rules/compression.ts";
import type { Handler } from "../../config/model/rules/handlers.ts";
import { INCLUDES_FILTER, isIncludesHandler, isIncludesType } from "../../config/model/rules/includes.ts";
import { isTypeMapHandler } from "../../config/model/rules/negotiation.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import { essenceOf } from "../../http/media-type.ts";
import type { InternalRequest } from "../request/internal-request.ts";

/** What the rules make of a file's extensions: its type, encodings, languages and filters. */
export interface Representation {
  /** The media type with its parameters, but without the default charset. */
  readonly type: Bytes | undefined;
  /** The media type without its parameters. */
  readonly essence: Bytes;
  readonly encodings: readonly Bytes[];
  readonly languages: readonly Bytes[];
  /** The output filters that the file's extensions name. */
  readonly filters: readonly string[];
  /** What makes the file a script, if something does, in words for an error message. */
  readonly runBy: string | undefined;
  /** The position of the `AddHandler` line that names one of its extensions. */
  readonly handler?: Position | undefined;
}

const BUILT_IN: ReadonlyMap<Bytes, Bytes> = new Map([
  ...Object.entries(mime.types),
  // The library lacks these extensions, or gives them a type that browsers refuse.
  ["tgz", "application/gzip"],
  ["zst", "application/zstd"],
  ["cjs", "text/javascript"],
]);

/** The built-in types under the 2.4 rules. As on most systems, a backup's extension has a type, so `x.html.bak` is not HTML. */
const WITH_COPIES: ReadonlyMap<Bytes, Bytes> = new Map([
  ...BUILT_IN,
  ...["bak", "old", "sik"].map((extension) => [extension, "application/x-trash"] as const),
]);

/** PHP's extensions, also with the mark that an editor adds to a backup. */
const PHP_EXTENSION = /^(php\d?|phtml|pht)[~#_]?$/;

/** How many combinations of extensions are remembered. A site has few, but a client can name any. */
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
    AddHandler: each(rules.handlers).some((handler) => !sendsFile(handler, rules)),
    Action: rules.actions.has(essence),
    [`The type ${essence}`]:
      (forced !== undefined || named.isConfigured) &&
      isScriptType(essence) &&
      !(rules.hasIncludes && isIncludesType(essence)),
    "An output filter": [...filters, ...rules.filters, ...filtersByType(essence, rules)].some(
      (filter) => CODE_FILTERS.includes(filter) && !(rules.hasIncludes && filter === INCLUDES_FILTER),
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

/** Returns whether a handler is one that vhostd has, and that treats its file as content and not as a program. */
export function sendsFile(handler: Handler, { hasIncludes }: Rules): boolean {
  return isTypeMapHandler(handler) || (hasIncludes && isIncludesHandler(handler.name));
}

export function filtersByType(essence: Bytes, rules: Rules): string[] {
  return rules.filtersByType.flatMap(([type, filter]) => (type === essence ? filter : []));
}

/** Returns whether an extension has a type for negotiation. As in Apache, one that `TypesConfig` leaves out has none. */
export function hasType(extension: Bytes, { rules, shared }: InternalRequest): boolean {
  if (rules.types.has(extension)) return rules.types.get(extension) !== undefined;
  if (shared.mimeTypes.size > 0) return shared.mimeTypes.has(extension);
  return BUILT_IN.has(extension) && !PHP_EXTENSION.test(extension);
}

/** Returns the type of the last extension that has one, and whether the name is that of a PHP file or a copy of one. */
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

/** Returns whether an extension only tells how the content is packed, or its language, and not what it is. */
function isWrapping(extension: Bytes, { encodings, languages }: Rules): boolean {
  return (
    languages.get(extension) !== undefined ||
    (encodings.get(extension) !== undefined && !BUILT_IN.get(extension)?.startsWith("image/"))
  );
}
