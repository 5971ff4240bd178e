// Implements `Options MultiViews`, by which a name that is not a file stands for the files that add extensions to it.

import { type Bytes, toText } from "../../base/bytes.ts";
import { baseName, folderOf } from "../../base/paths.ts";
import { MultiviewsMatch } from "../../config/model/rules/negotiation.ts";
import { Option } from "../../config/model/rules/permissions.ts";
import { hasType, representationOf } from "../headers/types.ts";
import { fileError, Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { lookUpFile, type Subrequest } from "../request/subrequests.ts";
import { handlerOf } from "../rules/handler.ts";
import { parseType } from "./accept.ts";
import { chooseFromMap, isTypeMap, listsNothing } from "./maps.ts";
import { CHOICE_FIELDS, negotiate, SOURCE } from "./negotiate.ts";
import { SCRIPT_TYPE, type Variant } from "./qualities.ts";
import { isNeighbour } from "./type-map.ts";

/** If more files than this match, only those whose extensions the rules know are looked up. */
const MAX_LOOKUPS = 100;

function namesBeside({ filename = "", inputs }: InternalRequest): readonly Bytes[] | Refusal {
  const { found } = inputs.walk(folderOf(filename));
  if (!found || found instanceof Refusal) return found ?? [];
  try {
    const names = inputs.disk().namesIn(found);
    const start = `${baseName(filename)}.`;
    return names.filter((name) => name.startsWith(start));
  } catch (error) {
    return fileError(error, folderOf(filename));
  }
}

function isKnown(extension: Bytes, request: InternalRequest): boolean {
  const { multiviewsMatch, languages, charsets, encodings, handlers, filtersByExtension } = request.rules;
  const tables = [
    ...[languages, charsets, encodings],
    ...(multiviewsMatch & MultiviewsMatch.Handlers ? [handlers] : []),
    ...(multiviewsMatch & MultiviewsMatch.Filters ? [filtersByExtension] : []),
  ];
  return (
    Boolean(multiviewsMatch & MultiviewsMatch.Any) ||
    hasType(extension, request) ||
    tables.some((table) => table.get(extension))
  );
}

/** Returns whether the file has an extension that the rules know, and the request itself named each that they do not. */
function isNegotiable(name: Bytes, asked: Bytes, request: InternalRequest): boolean {
  const extensionsOf = (whole: Bytes): Bytes[] =>
    whole.replace(/^\.+/, "").split(".").slice(1).filter(Boolean);
  const extensions = extensionsOf(name);
  const unknown = extensions.filter((extension) => !isKnown(extension.toLowerCase(), request));
  let matched = 0;
  for (const extension of extensionsOf(asked)) if (extension === unknown[matched]) matched++;
  return matched === unknown.length && unknown.length < extensions.length;
}

/** Returns whether a file is run. Under `PhpFpm` a script has neither a handler nor a type. */
function isScript(found: InternalRequest): boolean {
  return handlerOf(found) !== undefined || found.isScript;
}

function variantOf(
  name: Bytes,
  found: InternalRequest,
): (Variant & { readonly found: InternalRequest }) | undefined {
  const { type = isScript(found) ? SCRIPT_TYPE : undefined, languages, encodings } = representationOf(found);
  if (type === undefined) return undefined;
  const encoding = [...new Set(encodings)].join(", ") || undefined;
  return { name, type: parseType(type), languages, encoding, size: found.entry?.stats.size ?? 0, found };
}

function adopt(request: InternalRequest, { request: found, refusal }: Subrequest): Refusal | undefined {
  request.user ??= found.user;
  if (!refusal) request.adopt(found);
  return refusal;
}

/**
 * Finds the variants of a missing file, and takes the best. Each meets its own rules first, so one that the client
 * may not have is left out.
 */
export function findVariant(request: InternalRequest): Refusal | undefined {
  if (request.entry || !(request.rules.options & Option.multiViews)) return undefined;
  if (!request.rules.hasMultiViews || request.cause === "listing" || request.proxy) return undefined;
  const names = namesBeside(request);
  if (names instanceof Refusal) return names;
  const { filename = "" } = request;
  const asked = baseName(filename);
  const variants = [];
  const passedOver = [];
  let script: Refusal | undefined;
  for (const name of names.length > MAX_LOOKUPS
    ? names.filter((each) => isNegotiable(each, asked, request))
    : names) {
    const { request: found, refusal } = lookUpFile(request, name, "variant");
    if (found.isFolder && !found.entry?.link) continue;
    const isFile = found.entry?.stats.isFile() && baseName(found.filename ?? "") === name;
    if (!isFile || !isNegotiable(name, asked, found)) {
      const whyNot = isFile
        ? "it has an extension with no type, language, charset or encoding"
        : "it is no file";
      passedOver.push({ name, whyNot: (!found.entry && refusal?.reason) || whyNot });
    } else if (refusal) {
      passedOver.push({ name, whyNot: `it gets ${refusal.status}: ${refusal.reason}` });
      if (found.isAdmitted && refusal.status === 403 && (handlerOf(found) || representationOf(found).runBy))
        script ??= refusal;
    } else if (isTypeMap(found)) {
      return followMap(request, found);
    } else {
      const variant = variantOf(name, found);
      if (variant) variants.push(variant);
      else passedOver.push({ name, whyNot: "it has no type" });
    }
  }
  if (variants.length === 0) {
    if (passedOver.length === 0) return undefined;
    request.trace?.push({ kind: "negotiation", map: undefined, variants: passedOver });
    return (
      script ??
      new Refusal(404, `There are variants of ${toText(filename)}, but none can be served`, [], SOURCE)
    );
  }
  const choice = negotiate(request, { map: undefined, variants, areNeighbours: true, passedOver });
  if (choice instanceof Refusal) return choice;
  request.alwaysFields = [
    ...request.alwaysFields.filter(([name]) => !CHOICE_FIELDS.includes(name)),
    ...choice.fields,
  ];
  return adopt(request, { request: choice.best.found, refusal: undefined });
}

/** Chooses from a type map that was found among the files. The map then replaces all the other files. */
function followMap(request: InternalRequest, map: InternalRequest): Refusal | undefined {
  if (listsNothing(map)) return undefined;
  const record = chooseFromMap(request, map);
  if (record instanceof Refusal) return record;
  // An inline body or a file in another folder is left to the map's handler, which goes by URL so that no map leads
  // off the site.
  return adopt(
    request,
    isNeighbour(record) ? lookUpFile(request, record.name, "variant") : { request: map, refusal: undefined },
  );
}
