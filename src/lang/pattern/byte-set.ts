/** A set of bytes, in which bit N says whether byte N is a member. */
export type ByteSet = bigint;

export function range(first: number, last: number): ByteSet {
  return ((1n << BigInt(last - first + 1)) - 1n) << BigInt(first);
}

export function only(byte: number): ByteSet {
  return 1n << BigInt(byte);
}

export const ANY_BYTE = range(0, 255);

export function complement(set: ByteSet): ByteSet {
  return ANY_BYTE ^ set;
}

/** Returns the bytes that a one-character regular expression matches, when each is read as Latin-1. */
export function bytesMatching(expression: RegExp): ByteSet {
  let set = 0n;
  for (let byte = 0; byte < 256; byte++) if (expression.test(String.fromCharCode(byte))) set |= only(byte);
  return set;
}

export const UPPER_CASE = range(0x41, 0x5a);
const LOWER_CASE = range(0x61, 0x7a);

/** Adds the other case of each ASCII letter. Higher bytes have no case, since they are parts of characters. */
export function withBothCases(set: ByteSet): ByteSet {
  return set | ((set & UPPER_CASE) << 32n) | ((set & LOWER_CASE) >> 32n);
}

/** Returns the members as ranges, each with its first and last byte. */
export function ranges(set: ByteSet): [first: number, last: number][] {
  const bits = set.toString(2);
  return [...bits.matchAll(/1+/g)].map(({ 0: run, index }) => [
    bits.length - index - run.length,
    bits.length - index - 1,
  ]);
}

/** Returns a table with 1 at each member's index. */
export function toTable(set: ByteSet): Uint8Array {
  const table = new Uint8Array(256);
  for (const [first, last] of ranges(set)) table.fill(1, first, last + 1);
  return table;
}
