import fc from "fast-check";
import { expect, test } from "vitest";
import { matchesWildcard } from "../../src/base/wildcard.ts";
import { check, madeOf } from "../support/property.js";

test("a wildcard means what the regular expression means", () => {
  const property = fc.property(
    madeOf(["a", "b", "/", "*", "?"], 8),
    madeOf(["a", "b", "/", "*"], 10),
    (pattern, text) => {
      const regex = new RegExp(`^${pattern.replaceAll("*", ".*").replaceAll("?", ".")}$`);
      expect(matchesWildcard(pattern, text)).toBe(regex.test(text));
    },
  );
  check(property, 3000);
});

test("matching reads the text no more often than the pattern's length times the text's", () => {
  const property = fc.property(
    madeOf(["a", "*a", "*", "?", "aaaa", "b"], 40),
    madeOf(["a", "aaaaaaaa", "b"], 60),
    (pattern, text) => {
      let reads = 0;
      const counted = { length: text.length, charCodeAt: (at) => ++reads && text.charCodeAt(at) };
      matchesWildcard(pattern, counted);
      expect(reads).toBeLessThanOrEqual(Math.max(1, pattern.length) * text.length);
    },
  );
  check(property, 3000);
});
