// The operators that compare two strings.

import type { Bytes } from "../../base/bytes.ts";
import { matchesGlob, matchesName } from "../../base/glob.ts";
import { chargeWildcard } from "../pattern/allowance.ts";
import { applyFunction } from "./functions.ts";

const MAX_INTEGER = 2n ** 63n - 1n;

/** Reads an integer as C's `strtoll` does: from the leading digits, clamped to 64 bits. */
function integer(text: Bytes): bigint {
  const [, sign, digits = "0"] = /^[\t-\r ]*([+-]?)0*(\d{1,20})/.exec(text) ?? [];
  const size = BigInt(digits);
  if (sign === "-") return size > MAX_INTEGER ? -MAX_INTEGER - 1n : -size;
  return size > MAX_INTEGER ? MAX_INTEGER : size;
}

export const COMPARISONS = {
  "==": (left, right) => left === right,
  "!=": (left, right) => left !== right,
  "<": (left, right) => left < right,
  "<=": (left, right) => left <= right,
  ">": (left, right) => left > right,
  ">=": (left, right) => left >= right,
  eq: (left, right) => integer(left) === integer(right),
  ne: (left, right) => integer(left) !== integer(right),
  lt: (left, right) => integer(left) < integer(right),
  le: (left, right) => integer(left) <= integer(right),
  gt: (left, right) => integer(left) > integer(right),
  ge: (left, right) => integer(left) >= integer(right),
  strmatch: (text, wildcard) => matchesName(wildcard, text, chargeWildcard),
  strcmatch: (text, wildcard) =>
    matchesName(applyFunction("tolower", wildcard), applyFunction("tolower", text), chargeWildcard),
  fnmatch: (text, wildcard) => matchesGlob(wildcard, text, chargeWildcard),
} as const satisfies Record<string, (left: Bytes, right: Bytes) => boolean>;

export type Comparison = keyof typeof COMPARISONS;
