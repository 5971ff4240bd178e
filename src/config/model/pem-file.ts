import type { Position } from "../../base/position.ts";

/** A file of certificates, keys or revocation lists, with the line that names it. */
export interface PemFile {
  readonly path: string;
  readonly at: Position;
}
