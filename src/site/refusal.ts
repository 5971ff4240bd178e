import { type Bytes, toText } from "../base/bytes.ts";
import { describeError, errorCode } from "../base/errors.ts";
import type { Field } from "../http/response.ts";

/** Why a request gets something other than its file: an error, or a redirect. */
export class Refusal {
  readonly status: number;
  /** For the error log and `explain`. The client never sees it. */
  readonly reason: string;
  readonly fields: readonly Field[];

  constructor(status: number, reason: string, fields: readonly Field[] = []) {
    this.status = status;
    this.reason = reason;
    this.fields = fields;
  }
}

/** A redirect to a URL, or to a path on the server that answers. The request's query goes along. */
export class Redirection extends Refusal {
  readonly target: Bytes;

  constructor(status: number, reason: string, target: Bytes) {
    super(status, reason);
    this.target = target;
  }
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
