// Holds what `MultiViews` and type maps share: reading the client's preferences, and the headers that describe the
// choice.
import { type Bytes, toText } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import { GET } from "../../http/methods.ts";
import type { Field } from "../../http/response.ts";
import { NotAcceptable, type Refusal } from "../refusal.ts";
import type { NegotiationStep } from "../request/context.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { parsePreferences } from "./accept.ts";
import { choose, dimensions, type Wishes } from "./choice.ts";
import { type Preferences, SCRIPT_TYPE, type Variant } from "./qualities.ts";

export const SOURCE = { module: "negotiation" };

export interface VariantSet<V extends Variant> {
  /** The type map's file name, or undefined for `MultiViews`. */
  readonly map: Bytes | undefined;
  readonly variants: readonly V[];
  /** Whether each variant has a URL of its own in the request's folder, which `Content-Location` can name. */
  readonly areNeighbours: boolean;
  /** The files that were left out, for `explain`. */
  readonly passedOver: NegotiationStep["variants"];
}

export function isNameable(
  { method, pathInfo }: InternalRequest,
  { areNeighbours }: VariantSet<Variant>,
): boolean {
  return areNeighbours && method === GET && pathInfo === "";
}

function wishesOf(request: InternalRequest, { map, variants }: VariantSet<Variant>): Wishes {
  const { inputs, env, method, pathInfo } = request;
  const accepted = (name: string): Preferences => {
    const header = inputs.header(name);
    return header === undefined ? undefined : parsePreferences(header);
  };
  const hasScript = map === undefined && variants.some(({ type }) => type.name === SCRIPT_TYPE);
  return {
    types: accepted("accept"),
    languages: accepted("accept-language"),
    charsets: accepted("accept-charset"),
    encodings: accepted("accept-encoding"),
    preferredLanguage: env?.get("prefer-language"),
    unencoded: env?.has("no-gzip")
      ? "all"
      : env?.get("gzip-only-text/html") === "1"
        ? "all but HTML"
        : undefined,
    wantsScript: hasScript && (method !== GET || pathInfo !== "" || request.readQuery() !== undefined),
  };
}

/** The headers that describe one choice, and are replaced by those of a later choice. */
export const CHOICE_FIELDS: readonly string[] = ["Content-Location", "TCN"];

/** Writes a variant's name as a relative URL. A colon is escaped, or the text before it would be a scheme. */
function variantUrl({ dialect }: InternalRequest, name: Bytes): Bytes {
  return escapePath(name, dialect.escapes).replaceAll(":", "%3a");
}

/** Returns the best variant with the headers for its response, or a 406. */
export function negotiate<V extends Variant>(
  request: InternalRequest,
  candidates: VariantSet<V>,
): { best: V; fields: readonly Field[] } | Refusal {
  const { map, variants, passedOver } = candidates;
  const { best, whyNot } = choose(variants, wishesOf(request, candidates), request.rules);
  request.trace?.push({
    kind: "negotiation",
    map,
    variants: [
      ...variants.map((each) => ({ name: each.name, whyNot: each === best ? undefined : whyNot(each) })),
      ...passedOver,
    ],
  });
  const isNamed = isNameable(request, candidates);
  const vary = [...(isNamed ? ["negotiate"] : []), ...dimensions(variants)];
  const fields: Field[] = vary.length > 0 ? [["Vary", vary.join(",")]] : [];
  if (best)
    return {
      best,
      fields: isNamed
        ? [["Content-Location", variantUrl(request, best.name)], ["TCN", "choice"], ...fields]
        : fields,
    };
  // If an error document has no acceptable variant, the built-in page is sent. It needs `Vary`, since another client
  // would get the document.
  if (request.failure)
    request.failure.request.alwaysFields = [...request.failure.request.alwaysFields, ...fields];
  const urls = [...new Set(variants.map(({ name }) => variantUrl(request, name)))];
  return new NotAcceptable(
    `No variant of ${toText(request.filename ?? "")} is acceptable to the client`,
    fields,
    urls,
  );
}
