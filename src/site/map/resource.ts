import type { Stats } from "node:fs";
import type { Bytes } from "../../base/bytes.ts";
import type { Rules } from "../../config/model/rules.ts";
import type { Validators } from "../../http/conditionals.ts";
import type { Response } from "../../http/response.ts";
import type { Representation } from "../content/types.ts";
import type { Refusal } from "../refusal.ts";

/** The bytes of a small file. */
export interface Content extends Validators {
  readonly bytes: Buffer;
}

interface Located {
  /** The URL's path, resolved. */
  readonly path: Bytes;
  readonly filename: Bytes | undefined;
  readonly rules: Rules;
}

export interface FileResource extends Located {
  readonly kind: "file";
  readonly filename: Bytes;
  readonly stats: Stats;
  readonly representation: Representation;
  readonly isGuarded: boolean;
  /** Filled in when a small file is first sent, and kept for the moment: its bytes, and the response to a plain `GET`. */
  content: Content | undefined;
  response: Response | undefined;
}

export interface FolderResource extends Located {
  readonly kind: "folder";
  readonly filename: Bytes;
}

/** `unreachable` is settled before the access rules. The others are told only to clients that pass them. */
export interface RefusedResource extends Located {
  readonly kind: "unreachable" | "refused" | "missing";
  readonly refusal: Refusal;
}

/** All that can be known of a path on a server without knowing who asks. */
export type Resource = FileResource | FolderResource | RefusedResource;
