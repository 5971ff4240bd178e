// This file describes a request to a script, whichever protocol carries it.
import type { Bytes } from "../../base/bytes.ts";
import type { Downstream } from "../../http/downstream.ts";

export interface ScriptRequest {
  /** These are the CGI variables. If there is a body, `CONTENT_LENGTH` is added once it has been stored. */
  readonly variables: ReadonlyMap<string, Bytes>;
  readonly isHead: boolean;
  /** A response with no `Status` header gets this status. */
  readonly defaultStatus: number;
  /** A response with a `Location` header and no `Status` header gets this status. */
  readonly locationStatus: number;
  /** If this is true, the script's `Content-Length` is passed on, and its output must match it. */
  readonly trustsLength: boolean;
}

/** A caller is the client that a script responds to, and the log that its error stream goes to. */
export interface Caller {
  readonly downstream: Downstream;
  log(text: Bytes): void;
}
