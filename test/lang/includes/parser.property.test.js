import fc from "fast-check";
import { expect, test } from "vitest";
import { testLegacyCondition } from "../../../src/lang/includes/legacy-condition.ts";
import { MAX_ELEMENT_LENGTH, PageParser } from "../../../src/lang/includes/parser.ts";
import { ElementError } from "../../../src/lang/includes/values.ts";
import { check, madeOf, mutated, oneOf } from "../../support/property.js";

/** Returns the tokens of a page that comes in these pieces, with neighbouring texts joined. */
function tokensOf(pieces) {
  const parser = new PageParser("<!--#", "-->");
  const joined = [];
  for (const token of [...pieces.flatMap((piece) => parser.push(piece)), ...parser.end()]) {
    const isMoreText = typeof token === "string" && typeof joined.at(-1) === "string";
    joined.push(isMoreText ? joined.pop() + token : token);
  }
  return joined;
}

const PIECES = [
  "<!--#",
  "<!--",
  "<",
  "-->",
  "-",
  ">",
  "echo",
  " ",
  "\n",
  "var",
  "=",
  '"',
  "'",
  "`",
  "\\",
  "é",
];

test("the tokens are the same however the page is cut", () =>
  check(
    fc.property(mutated(madeOf(PIECES, 30)), fc.array(fc.nat(80)), (page, cuts) => {
      const ends = [0, ...cuts.toSorted((a, b) => a - b), Number.POSITIVE_INFINITY];
      const whole = tokensOf([page]);
      expect(tokensOf(ends.slice(1).map((end, at) => page.slice(ends[at], end)))).toEqual(whole);
      expect(tokensOf([...page])).toEqual(whole);
    }),
    2000,
  ));

test("what is written as text and elements is read back, and no start tag stays in the text", () => {
  const value = madeOf(["a", " ", "-->", "<!--#", '"', "'", "=", "\n", "\\a"]);
  const element = fc.record({
    name: oneOf("echo", "if", "x-y"),
    attributes: fc.array(fc.tuple(oneOf("var", "expr"), value), { maxLength: 3 }),
  });
  const text = madeOf(["<", "<!--", "-->", "a", "\n"]).map((middle) => `(${middle})`);
  const written = ({ name, attributes }, quote) =>
    `<!--#${name.toUpperCase()}${attributes.map(([key, each]) => ` ${key}=${quote}${each.replaceAll(quote, `\\${quote}`)}${quote}`).join("")}-->`;
  return check(
    fc.property(fc.array(fc.tuple(text, element, oneOf('"', "'"))), (parts) => {
      const page = parts.map(([before, each, quote]) => before + written(each, quote)).join("");
      const wanted = parts.flatMap(([before, each]) => [
        before,
        { ...each, isQuoted: true, fault: undefined },
      ]);
      expect(tokensOf([page])).toEqual(wanted);
    }),
    1000,
  );
});

test("an element that never ends holds a bounded number of bytes", () => {
  const tokens = tokensOf(['<!--#set value="', "x".repeat(MAX_ELEMENT_LENGTH), "after"]);
  expect(tokens).toEqual([
    expect.objectContaining({ fault: expect.stringContaining("longer") }),
    `${"x".repeat(11)}after`,
  ]);
});

test("any text as a condition of the old syntax is true, false or an error of its element", () => {
  const host = { expand: (text) => text, matches: () => true, isAccessible: () => true };
  const pieces = ["a", " ", "(", ")", "!", "=", "!=", "<", "&&", "||", "&", "'", "/", "\\", "-A "];
  return check(
    fc.property(mutated(madeOf(pieces, 20)), fc.boolean(), (source, isApache1) => {
      let result;
      try {
        result = testLegacyCondition(source, host, isApache1);
      } catch (error) {
        result = error;
      }
      expect(typeof result === "boolean" || result instanceof ElementError).toBe(true);
    }),
    2000,
  );
});
