// Picks the form in which content is sent.
import type { Bytes } from "../../../base/bytes.ts";
import type { Compression } from "../../../config/model/rules/compression.ts";
import { type Coding, chooseCoding, compressionsFor, findPrecompressed } from "../../compression/codings.ts";
import { canCompressNow, methodFor } from "../../compression/compressor.ts";
import type { Disk } from "../../disk/disk.ts";
import type { Entry } from "../../disk/entry.ts";
import type { Content, Opened } from "../../disk/opened.ts";
import { type Representation, representationOf } from "../../headers/types.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { Contents } from "./contents.ts";
import type { Variant } from "./file-response.ts";

/** Up to this size, as in Apache, the wrapping would cost more than could be saved. */
const TOO_SMALL = 68;

/** What can be made on the fly for this request. A range is only ever of bytes that lie on disk. */
function possibleNow(
  { shared, inputs }: InternalRequest,
  compressions: readonly Compression[],
  size: number,
): readonly Compression[] {
  const hasRange = compressions.length > 0 && shared.isConditional && inputs.header("range") !== undefined;
  return size > TOO_SMALL && !hasRange ? compressions : [];
}

function onTheFly(request: InternalRequest, variant: Variant, coding: Coding | undefined): Variant {
  const method = coding && coding !== "zstd" ? methodFor(coding, request.server.settings) : undefined;
  if (!method) return variant;
  if (canCompressNow(variant.file, method)) return { ...variant, method };
  request.inputs.fleeting();
  return variant;
}

export function pageVariant(
  request: InternalRequest,
  file: Content,
  representation: Representation,
): Variant {
  const compressions = compressionsFor(request, representation);
  const coding = chooseCoding(request, possibleNow(request, compressions, file.bytes.length));
  return onTheFly(request, { file, representation, hasCodings: compressions.length > 0 }, coding);
}

/** Opens the file, or a precompressed one in its place, and tells which. Throws `Stale`. */
export function fileVariant(
  request: InternalRequest,
  entry: Entry,
  disk: Disk,
  contents: Contents,
): [Variant, filename: Bytes] | Refusal {
  const representation = representationOf(request);
  const isEncoded = representation.encodings.length > 0;
  const compressions = isEncoded ? [] : compressionsFor(request, representation);
  const ready = request.rules.isPrecompressed && !isEncoded ? findPrecompressed(request, entry, disk) : [];
  const hasCodings = compressions.length + ready.length > 0;
  const coding = hasCodings
    ? chooseCoding(request, [
        ...ready.map((each) => each.coding),
        ...possibleNow(request, compressions, entry.stats.size),
      ])
    : undefined;

  const precompressed = ready.find((each) => each.coding === coding);
  const filename = precompressed?.filename ?? request.filename ?? "";
  const file: Opened | Refusal = contents.open(precompressed?.entry ?? entry, filename, request.shared);
  if (file instanceof Refusal) return file;
  const variant = { file, representation, hasCodings, coding: precompressed?.coding };
  return [precompressed ? variant : onTheFly(request, variant, coding), filename];
}
