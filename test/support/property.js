import fc from "fast-check";

const { FUZZ_SEED, FUZZ_SECONDS, TEST_SAMPLE } = process.env;

/**
 * Checks a property with a fixed seed and count. `npm test` runs the first fifth of those cases, and `npm run fuzz`
 * runs a fresh seed for a length of time.
 */
export function check(property, count = 300) {
  const numRuns = TEST_SAMPLE ? Math.ceil(count / 5) : count;
  if (!FUZZ_SEED) return fc.assert(property, { seed: 19970727, numRuns });
  const time = { interruptAfterTimeLimit: FUZZ_SECONDS * 1000, numRuns: Number.MAX_SAFE_INTEGER };
  return fc.assert(property, { seed: Number(FUZZ_SEED), ...time });
}

export const oneOf = (...values) => fc.constantFrom(...values);

export const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

/** Text made of these pieces, which reaches deeper than random characters do. */
export function madeOf(pieces, maxLength = 12) {
  return fc.array(oneOf(...pieces), { maxLength, size: "max" }).map((chosen) => chosen.join(""));
}

/** A text with a few of its bytes replaced, added or removed. */
export function mutated(texts) {
  const byte = fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code));
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(2),
    fc.oneof(byte, oneOf("", "\r", "\n", " ", ":", '"', "\\", "<", ">")),
  );
  return fc.tuple(texts, fc.array(edit, { maxLength: 4 })).map(([text, edits]) =>
    edits.reduce((result, [position, removed, added]) => {
      const at = position % (result.length + 1);
      return result.slice(0, at) + added + result.slice(at + removed);
    }, text),
  );
}
