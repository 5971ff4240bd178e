// The response that holds a file's bytes, or a listing's.

import type { Bytes } from "../../../base/bytes.ts";
import { type Eventually, when } from "../../../base/eventually.ts";
import type { Rules } from "../../../config/model/rules/rules.ts";
import { checkPreconditions, rangeApplies, type Validators } from "../../../http/conditionals.ts";
import { formatDate } from "../../../http/dates.ts";
import { GET } from "../../../http/methods.ts";
import { type Body, type Field, Response } from "../../../http/response.ts";
import type { Coding } from "../../compression/codings.ts";
import { compressOnce, compressStream, type Method } from "../../compression/compressor.ts";
import type { Opened } from "../../disk/opened.ts";
import { fieldValue } from "../../headers/actions.ts";
import { finishFields, SERVER } from "../../headers/fields.ts";
import type { Representation } from "../../headers/types.ts";
import { hasControls, Refusal } from "../../refusal.ts";
import { METHOD } from "../../request/inputs.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { release } from "./contents.ts";
import { rangeResponse, wholeBody } from "./ranges.ts";

const ACCEPT_RANGES: Field = ["Accept-Ranges", "bytes"];

/** Nix and some image builders give every file one of these times, whatever it holds. */
const LAST_FIXED_TIME = 1;

/** One of the forms in which a URL's content can be sent. */
export interface Variant {
  readonly file: Opened;
  readonly representation: Representation;
  /** Whether other clients may get another coding. */
  readonly hasCodings: boolean;
  /** The coding that the bytes are in already, beyond the representation's own. */
  readonly coding?: Coding | undefined;
  /** How they are to be compressed now. */
  readonly method?: Method | undefined;
}

/** Apache compares a compressed file's tag without its `-gzip`, so its sites have lines that take that off. */
function editsTags({ requestHeaders, headers, alwaysHeaders }: Rules): boolean {
  return [requestHeaders, headers, alwaysHeaders].some((actions) =>
    actions.some(({ verb, name }) => verb.startsWith("edit") && /^(etag|if-(none-)?match)$/i.test(name)),
  );
}

/** An error document or a listing has none: it is not what the URL names. */
function validatorsOf(
  { rules, failure, isFolder }: InternalRequest,
  { file, coding, method }: Variant,
): Validators | undefined {
  if (failure || isFolder) return undefined;
  const suffix = method?.coding ?? coding;
  return {
    etag: rules.hasEtag ? `"${file.tag}${suffix ? `-${suffix}` : ""}"` : undefined,
    alias: suffix && rules.hasEtag && editsTags(rules) ? `"${file.tag}"` : undefined,
    modified: file.modified > LAST_FIXED_TIME ? file.modified : undefined,
  };
}

function fieldsOf(
  request: InternalRequest,
  variant: Variant,
  validators: Validators | undefined,
  status: number,
): readonly Field[] {
  const { representation, coding, method, hasCodings } = variant;
  const { type, fullType, encodings, languages } = representation;
  const fields: Field[] = [SERVER];
  if (fullType) fields.push(["Content-Type", fullType]);
  if (coding || encodings.length > 0) fields.push(["Content-Encoding", coding ?? encodings.join(", ")]);
  if (languages.length > 0)
    fields.push(["Content-Language", languages.join(request.dialect.mergesVary ? "," : ", ")]);
  if (validators?.modified) fields.push(["Last-Modified", formatDate(validators.modified)]);
  if (validators?.etag) fields.push(["ETag", validators.etag]);
  if (validators && !method) fields.push(ACCEPT_RANGES);
  const alwaysFields = request.failure?.refusal.fields ?? [];
  return finishFields(request, {
    status,
    fields,
    alwaysFields,
    type,
    modified: validators && variant.file.modified,
    hasCodings,
  });
}

/** It takes charge of a large file's descriptor. */
export function sendVariant(request: InternalRequest, variant: Variant): Eventually<Response | Refusal> {
  try {
    return respond(request, variant);
  } catch (error) {
    release(variant.file);
    throw error;
  }
}

function respond(request: InternalRequest, variant: Variant): Eventually<Response | Refusal> {
  const { inputs } = request;
  const { file, method } = variant;
  const validators = validatorsOf(request, variant);
  const isConditional = validators && request.shared.isConditional;
  const header = (name: string): Bytes | undefined => inputs.header(name);
  const status =
    (isConditional && checkPreconditions(header, validators, request.method === GET)) ||
    (request.failure?.refusal.status ?? 200);
  const fields = fieldsOf(request, variant, validators, status);
  // A `Header` line says that the bytes are encoded already.
  if (method && fieldValue(fields, "Content-Encoding") !== undefined)
    return respond(request, { ...variant, method: undefined });

  const bodiless = unfitHeader(request, fields) ?? withoutBody(status, fields, isConditional ?? false);
  if (bodiless) {
    release(file);
    return bodiless;
  }
  if (method) {
    const body: Eventually<Body> =
      "bytes" in file ? compressOnce(file, method) : compressStream(file, method);
    return when(
      body,
      (ready) => new Response(status, [...fields, ["Content-Encoding", method.coding]], ready),
    );
  }
  const range = isConditional ? header("range") : undefined;
  // A date does not tell which coding the client has begun to fetch.
  const exact = validators && (variant.hasCodings ? { ...validators, modified: undefined } : validators);
  const isRange = range && exact && inputs.get(METHOD) === "GET" && rangeApplies(header, exact);
  return (isRange && rangeResponse(range, fields, file)) || new Response(status, fields, wholeBody(file));
}

/** Only these rules put a request's text in a header. */
function unfitHeader({ rules, forcedType }: InternalRequest, fields: readonly Field[]): Refusal | undefined {
  const isAtRisk = rules.headers.length + rules.alwaysHeaders.length > 0 || forcedType !== undefined;
  const [name] = (isAtRisk && fields.find(([, value]) => hasControls(value))) || [];
  return name
    ? new Refusal(500, `The header ${name} would hold a control character`, [], { module: "headers" })
    : undefined;
}

function withoutBody(
  status: number,
  fields: readonly Field[],
  isConditional: boolean,
): Response | Refusal | undefined {
  if (!isConditional || status === 200) return undefined;
  if (status === 412) return new Refusal(412, "A precondition is false");
  return new Response(
    304,
    fields.filter(([name]) => !/^content-(type|encoding|language)$/i.test(name)),
  );
}
