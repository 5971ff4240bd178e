// The files of users and groups.
import { type Bytes, toText } from "../../../base/bytes.ts";
import { obtain, setFirst } from "../../../base/collections.ts";
import { decodeFile } from "../../../base/decode.ts";
import { MIB } from "../../../base/files.ts";
import type { FileFormat } from "../../disk/reads.ts";
import { fileError, Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";

function entries(bytes: Buffer): [name: string, rest: string][] {
  return decodeFile(bytes)
    .split("\n")
    .flatMap((line): [string, string][] => {
      const colon = line.indexOf(":");
      const name = line.slice(0, colon).trim();
      return colon < 0 || name.startsWith("#") ? [] : [[name.normalize(), line.slice(colon + 1).trim()]];
    });
}

/** Reads an `AuthUserFile` into each user's hash. What follows the hash on a line is a comment. */
function parseUserFile(bytes: Buffer): Map<string, string> {
  const hashes = new Map<string, string>();
  for (const [user, rest] of entries(bytes)) setFirst(hashes, user, rest.split(/[:\s]/, 1)[0] ?? "");
  return hashes;
}

/** Reads the lines `user:realm:hash` that `htdigest` writes into each hash by its `user:realm`. */
function parseDigestFile(bytes: Buffer): Map<string, string> {
  const hashes = new Map<string, string>();
  for (const [user, rest] of entries(bytes)) {
    const [, realm, hash] = /^(.*?):\s*([\da-f]{32})(?![^:\s])/i.exec(rest) ?? [];
    if (hash) setFirst(hashes, `${user}:${realm?.trim().normalize()}`, hash.toLowerCase());
  }
  return hashes;
}

/** Reads an `AuthGroupFile` into each group's members. A group may take several lines. */
function parseGroupFile(bytes: Buffer): Map<string, Set<string>> {
  const groups = new Map<string, Set<string>>();
  for (const [group, rest] of entries(bytes)) {
    const members = obtain(groups, group, () => new Set());
    for (const [, quoted, bare] of rest.matchAll(/"([^"]*)"|([^\s,]+)/g))
      members.add((quoted ?? bare ?? "").normalize());
  }
  return groups;
}

export const USER_FILE = { maxSize: 64 * MIB, cacheSize: 65 * MIB, parse: parseUserFile };
export const DIGEST_FILE = { ...USER_FILE, parse: parseDigestFile };
export const GROUP_FILE = { ...USER_FILE, parse: parseGroupFile };

export function readUserFile<T>(
  { inputs }: InternalRequest,
  format: FileFormat<T>,
  path: Bytes,
): T | Refusal {
  try {
    return (
      inputs.disk().readParsed(format, path) ?? new Refusal(404, `Cannot read ${toText(path)}: no such file`)
    );
  } catch (error) {
    return fileError(error, path);
  }
}
