// The replies that hold a file, or a precompressed copy of it.

import type { Bytes } from "../../base/bytes.ts";
import { isIncludesType } from "../../config/model/rules/includes.ts";
import { formatDate } from "../../http/dates.ts";
import type { Field } from "../../http/response.ts";
import { type Opened, release } from "../content.ts";
import type { DiskEntry } from "../disk/entry.ts";
import { type Representation, representationOf } from "../headers/types.ts";
import { lacksCharset } from "../output/charset.ts";
import { allowedCodings, type Coding, chooseCoding, filterCodings } from "../output/codings.ts";
import { asksForRange } from "../output/ranges.ts";
import { Refusal } from "../refusal.ts";
import type { Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { isParsed } from "../rules/includes.ts";

const ACCEPT_RANGES: Field = ["Accept-Ranges", "bytes"];

/** Nix and some image builders date every file to the first two seconds of 1970, so such a date tells nothing. */
const LAST_FIXED_TIME = 1;

/** A file beside the requested one that holds its bytes in some coding, such as `app.js.br`. */
interface Precompressed {
  readonly coding: Coding;
  readonly filename: Bytes;
  readonly entry: DiskEntry;
}

/** Returns the reply for some content. An error document meets no conditions and no ranges, because it is not what the URL names. */
export function contentReply(
  { rules, dialect, failure, status }: InternalRequest,
  body: Opened,
  { type, encodings, languages }: Pick<Representation, "type" | "encodings" | "languages">,
  served?: Bytes,
): Reply {
  const fields: Field[] = [];
  // Apache 1.2 sends its own type for includes as HTML, whether or not the page is parsed.
  if (type)
    fields.push(["Content-Type", dialect.hasFirstIncludes && isIncludesType(type) ? "text/html" : type]);
  if (encodings.length > 0) fields.push(["Content-Encoding", encodings.join(", ")]);
  if (languages.length > 0)
    fields.push(["Content-Language", languages.join(dialect.mergesVary ? "," : ", ")]);
  const etag = rules.hasEtag ? `"${body.tag}"` : undefined;
  const modified = body.modified > LAST_FIXED_TIME ? body.modified : undefined;
  if (modified) fields.push(["Last-Modified", formatDate(modified)]);
  if (failure) return { status, fields, body, served, validators: undefined };
  if (etag) fields.push(["ETag", etag]);
  fields.push(ACCEPT_RANGES);
  return { status, fields, body, served, validators: { etag, modified } };
}

/** Opens the request's file, or the precompressed copy that the client prefers. */
export function fileReply(request: InternalRequest, entry: DiskEntry): Reply | Refusal {
  const { inputs, rules, filename = "" } = request;
  const representation = representationOf(request);
  // A page that is parsed, or a part of one, is needed as text.
  const isNeededPlain = request.includedBy || representation.encodings.length > 0;
  const copies =
    rules.isPrecompressed && !isNeededPlain && !isParsed(request, representation.type)
      ? findCopies(request, entry)
      : [];
  const copy = copies.length > 0 ? chooseCopy(request, entry, copies) : undefined;
  if (copy) return copyReply(request, entry, copy);
  const file = inputs.open(entry, filename);
  if (file instanceof Refusal) return file;
  const reply = contentReply(request, file, representation, filename);
  return copies.length > 0 ? { ...reply, precompressed: "identity" } : reply;
}

/**
 * Finds a file's precompressed copies. They are walked to like any file, so `Options` decides whether one may be a
 * symbolic link.
 */
function findCopies(request: InternalRequest, original: DiskEntry): Precompressed[] {
  return allowedCodings(request).flatMap(({ coding, extension }) => {
    const filename = request.filename + extension;
    const { found } = request.inputs.walk(filename);
    const isUsable =
      found && !(found instanceof Refusal) && found.stats.isFile() && !isOlder(found, original);
    return isUsable ? { coding, filename, entry: found } : [];
  });
}

/**
 * Returns whether a copy is older than its original. Some compressors cut the original's time to whole seconds,
 * which does not count.
 */
function isOlder({ stats: { mtimeMs } }: DiskEntry, { stats: original }: DiskEntry): boolean {
  return mtimeMs < original.mtimeMs && mtimeMs !== Math.floor(original.mtimeMs / 1000) * 1000;
}

/** Returns no copy if the client prefers a coding that an output filter can make from the original. */
function chooseCopy(
  request: InternalRequest,
  { stats }: DiskEntry,
  copies: readonly Precompressed[],
): Precompressed | undefined {
  const onTheFly = asksForRange(request)
    ? []
    : filterCodings(request, representationOf(request).essence, stats.size, true);
  const coding = chooseCoding(request, [...copies.map((copy) => copy.coding), ...onTheFly]);
  return copies.find((copy) => copy.coding === coding);
}

function copyReply(
  request: InternalRequest,
  original: DiskEntry,
  { coding, filename, entry }: Precompressed,
): Reply | Refusal {
  const representation = { ...representationOf(request), encodings: [coding] };
  const isUtf8 = lacksCharset(request, representation.type ?? "") && isUtf8File(request, original);
  const file = request.inputs.open(entry, filename);
  if (file instanceof Refusal) return file;
  return { ...contentReply(request, file, representation, filename), precompressed: coding, isUtf8 };
}

function isUtf8File({ inputs, filename = "" }: InternalRequest, entry: DiskEntry): boolean {
  const file = inputs.open(entry, filename);
  if (file instanceof Refusal) return false;
  try {
    return file.isUtf8;
  } finally {
    release(file);
  }
}
