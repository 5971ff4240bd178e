import { obtain, setFirst } from "../../../base/collections.ts";
import { decodeFile } from "../../../base/decode.ts";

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
export function parseUserFile(bytes: Buffer): Map<string, string> {
  const hashes = new Map<string, string>();
  for (const [user, rest] of entries(bytes)) setFirst(hashes, user, rest.split(/[:\s]/, 1)[0] ?? "");
  return hashes;
}

/** Reads an `AuthGroupFile` into each group's members. A group may take several lines. */
export function parseGroupFile(bytes: Buffer): Map<string, Set<string>> {
  const groups = new Map<string, Set<string>>();
  for (const [group, rest] of entries(bytes)) {
    const members = obtain(groups, group, () => new Set());
    for (const [, quoted, bare] of rest.matchAll(/"([^"]*)"|([^\s,]+)/g))
      members.add((quoted ?? bare ?? "").normalize());
  }
  return groups;
}
