import { randomUUID } from "node:crypto";
import type { Bytes } from "../../../base/bytes.ts";
import { contentRange, multipart, selectRanges } from "../../../http/ranges.ts";
import { type Field, type FileBody, Response, type Span } from "../../../http/response.ts";
import type { Opened } from "../../disk/opened.ts";
import { fieldValue, without } from "../../headers/actions.ts";
import { Refusal } from "../../refusal.ts";
import { release, sizeOf } from "./contents.ts";

function bodyOf(file: Opened, parts: readonly (Buffer | Span)[]): Buffer | FileBody {
  if (!("bytes" in file)) return { descriptor: file.descriptor, parts, isIntact: file.isIntact };
  const slices = parts.map((part) =>
    "start" in part ? file.bytes.subarray(part.start, part.start + part.length) : part,
  );
  return slices.length === 1 && slices[0] ? slices[0] : { descriptor: undefined, parts: slices };
}

export function wholeBody(file: Opened): Buffer | FileBody {
  if ("bytes" in file) return file.bytes;
  const { descriptor, size, isIntact, version } = file;
  return { descriptor, parts: [{ start: 0, length: size }], isIntact, version };
}

/** Nothing if the header is to be ignored. Otherwise it takes charge of a large file's descriptor. */
export function rangeResponse(
  range: Bytes,
  fields: readonly Field[],
  file: Opened,
): Response | Refusal | undefined {
  const size = sizeOf(file);
  const spans = selectRanges(range, size);
  if (spans === "whole") return undefined;
  if (spans === "unsatisfiable") {
    release(file);
    return new Refusal(416, "No range is inside the file", [["Content-Range", `bytes */${size}`]]);
  }
  const [first, second] = spans;
  if (first && !second)
    return new Response(206, [...fields, ["Content-Range", contentRange(first, size)]], bodyOf(file, spans));

  const boundary = randomUUID();
  const parts = multipart(
    spans,
    size,
    fieldValue(fields, "Content-Type") ?? "application/octet-stream",
    boundary,
  );
  const type: Field = ["Content-Type", `multipart/byteranges; boundary=${boundary}`];
  return new Response(206, [...without(fields, "Content-Type"), type], bodyOf(file, parts));
}
