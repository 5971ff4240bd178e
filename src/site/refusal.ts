import { type Bytes, toText } from "../base/bytes.ts";
import { describeError, errorCode } from "../base/errors.ts";
import type { Position } from "../base/position.ts";
import type { Field } from "../http/response.ts";

/** The ways in which a guard turns a client away. */
export type Denial = "allow-deny" | "require" | "unknown-user" | "wrong-password" | "user-not-admitted";

/** Where a refusal comes from: the module, by the name that `LogLevel` knows, and the line if there is one. */
export interface RefusalSource {
  readonly module: string;
  readonly at?: Position | undefined;
  readonly denial?: Denial;
}

/** Why a request gets something other than its file: an error, or a redirect. */
export class Refusal {
  readonly status: number;
  /** The reason that the error log and `explain` give. The client never sees it. */
  readonly reason: string;
  readonly fields: readonly Field[];
  readonly module: string;
  readonly at: Position | undefined;
  readonly denial: Denial | undefined;

  constructor(status: number, reason: string, fields: readonly Field[] = [], source?: RefusalSource) {
    this.status = status;
    this.reason = reason;
    this.fields = fields;
    this.module = source?.module ?? "core";
    this.at = source?.at;
    this.denial = source?.denial;
  }
}

/** The refusal with status 406, whose page links to the variants that exist. */
export class NotAcceptable extends Refusal {
  readonly urls: readonly Bytes[];

  constructor(reason: string, fields: readonly Field[], urls: readonly Bytes[]) {
    super(406, reason, fields, { module: "negotiation" });
    this.urls = urls;
  }
}

/** The refusal of a request on the wrong kind of connection. Its page says why, and no `ErrorDocument` replaces it. */
export class MisdirectedRefusal extends Refusal {
  /** The markup for the page. */
  readonly message: string;

  constructor({ status, reason, message }: { status: number; reason: string; message: string }) {
    super(status, reason, [], { module: "ssl" });
    this.message = message;
  }
}

/** Returns whether a header's value holds a line break or another control character. */
export function hasControls(value: Bytes): boolean {
  return /[\0-\x08\n-\x1f\x7f]/.test(value);
}

/** Returns the redirect to an absolute URL, or a 500 if the URL cannot go in a header. */
export function redirection(status: number, reason: string, location: Bytes, source: RefusalSource): Refusal {
  return hasControls(location)
    ? new Refusal(500, `${reason}, but the URL would hold a control character`, [], source)
    : new Refusal(status, reason, [["Location", location]], source);
}

/** Returns a 413 if the size is over the limit. A limit of 0 allows any size. */
export function bodyTooLarge(size: number, limit: number): Refusal | undefined {
  if (limit === 0 || size <= limit) return undefined;
  return new Refusal(413, `The body is larger than LimitRequestBody, ${limit} bytes`);
}

const FILE_ERRORS: Readonly<Record<string, number>> = {
  ENOENT: 404,
  ENOTDIR: 404,
  ENAMETOOLONG: 404,
  EACCES: 403,
  EPERM: 403,
  ELOOP: 403,
  EMFILE: 503,
  ENFILE: 503,
  ENOMEM: 503,
};

/** The one place where an error from the file system becomes a status. */
export function fileError(error: unknown, path: Bytes): Refusal {
  return new Refusal(
    FILE_ERRORS[errorCode(error) ?? ""] ?? 500,
    `Cannot read ${toText(path)}: ${describeError(error)}`,
  );
}
