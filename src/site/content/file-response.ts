import { randomUUID } from "node:crypto";
import { closeSync } from "node:fs";
import { checkPreconditions, rangeApplies } from "../../http/conditionals.ts";
import { contentRange, multipart, selectRanges } from "../../http/ranges.ts";
import type { Request } from "../../http/request.ts";
import { type Field, type FileBody, Response, type Span } from "../../http/response.ts";
import type { Content, FileResource } from "../map/resource.ts";
import { Refusal } from "../refusal.ts";
import type { LargeFile } from "./contents.ts";
import { fileFields, isNamed } from "./headers.ts";

type Opened = Content | LargeFile;

function sizeOf(file: Opened): number {
  return "bytes" in file ? file.bytes.length : file.size;
}

function body(file: Opened, parts: readonly (Buffer | Span)[]): Buffer | FileBody {
  if (!("bytes" in file)) return { descriptor: file.descriptor, parts };
  const slices = parts.map((part) =>
    "start" in part ? file.bytes.subarray(part.start, part.start + part.length) : part,
  );
  return slices.length === 1 && slices[0] ? slices[0] : { descriptor: undefined, parts: slices };
}

export function wholeBody(file: Opened): Buffer | FileBody {
  return "bytes" in file ? file.bytes : body(file, [{ start: 0, length: file.size }]);
}

/** For a response whose body will not be sent. */
export function discardBody({ body }: Response): void {
  if ("parts" in body && body.descriptor !== undefined) closeSync(body.descriptor);
}

/** The response to a `GET` or `HEAD` for a file. It takes charge of a large file's descriptor. */
export function deliver(request: Request, resource: FileResource, file: Opened): Response | Refusal {
  const outcome = request.isConditional ? conditionalResponse(request, resource, file) : undefined;
  if (outcome) {
    const holdsFile = outcome instanceof Response && "descriptor" in outcome.body;
    if ("descriptor" in file && !holdsFile) closeSync(file.descriptor);
    return outcome;
  }
  const response = resource.response ?? new Response(200, fileFields(resource, file), wholeBody(file));
  if ("bytes" in file) resource.response = response;
  return response;
}

function conditionalResponse(
  request: Request,
  resource: FileResource,
  file: Opened,
): Response | Refusal | undefined {
  const status = checkPreconditions(request, file);
  if (status === 412) return new Refusal(412, "A precondition is false");
  const fields = fileFields(resource, file);
  if (status === 304)
    return new Response(
      304,
      fields.filter(([name]) => !/^content-(type|encoding|language)$/i.test(name)),
    );

  const range = request.method === "GET" ? request.field("range") : undefined;
  const size = sizeOf(file);
  const spans = range !== undefined && rangeApplies(request, file) ? selectRanges(range, size) : "whole";
  if (spans === "whole") return undefined;
  if (spans === "unsatisfiable")
    return new Refusal(416, "No range is inside the file", [["Content-Range", `bytes */${size}`]]);
  const [first, second] = spans;
  if (first && !second)
    return new Response(206, [...fields, ["Content-Range", contentRange(first, size)]], body(file, spans));

  const boundary = randomUUID();
  const type: Field = ["Content-Type", `multipart/byteranges; boundary=${boundary}`];
  const parts = multipart(spans, size, resource.representation.type, boundary);
  return new Response(206, [...fields.filter((field) => !isNamed(field, type[0])), type], body(file, parts));
}
