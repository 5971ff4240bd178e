import fc from "fast-check";
import { expect, test } from "vitest";
import { Evaluation } from "../../../src/lang/expression/evaluate.ts";
import { ExpressionError } from "../../../src/lang/expression/expression.ts";
import { outcomesOf } from "../../../src/lang/expression/never-holds.ts";
import { parseExpression, parseText } from "../../../src/lang/expression/parse.ts";
import { check, madeOf, mutated, oneOf } from "../../support/property.js";

const VALUES = { "server REQUEST_URI": "/a", "request x-a": "a", "response x-a": "1" };
const read = ({ source, name }) => VALUES[`${source} ${name}`];
const host = { read, testFile: () => false, readFile: () => "" };
const evaluate = (text) => new Evaluation(host).test(parseExpression(text));

// Each is a text, and what it should come to.
const word = oneOf(
  ["%{REQUEST_URI}", "/a"],
  ["%{req:X-A}", "a"],
  ["resp('X-A')", "1"],
  ["%{HTTP_COOKIE}", ""],
  ["1", "1"],
  ["'a'", "a"],
  ['"/%{HTTP:x-a}"', "/a"],
  ["''", ""],
  ["toupper(req('X-' . 'A')) . 1", "A1"],
  ["%{base64:%{HTTP:X-A}}", "YQ=="],
  ["-7", "-7"],
  ["'\\'&&'", "'&&"],
);
const regex = oneOf(["/^a/", /^a/], ["m#^/A$#i", /^\/a$/], ["/\\/|1/", /\/|1/]);
const number = (text) => Number.parseInt(text, 10) || 0;
const comparison = fc.oneof(
  fc.tuple(word, word).map(([[a, x], [b, y]]) => [`${a} < ${b}`, x < y]),
  fc.tuple(word, word).map(([[a, x], [b, y]]) => [`${a} -ge ${b}`, number(x) >= number(y)]),
  fc.tuple(word, word, word).map(([[a, x], [b, y], [c, z]]) => [`${a} in {${b},${c}}`, x === y || x === z]),
  fc
    .tuple(word, oneOf("==", "!="), word)
    .map(([[a, x], sign, [b, y]]) => [`${a} ${sign} ${b}`, (x === y) === (sign === "==")]),
  fc
    .tuple(word, oneOf("=~", "!~"), regex)
    .map(([[a, x], sign, [b, y]]) => [`${a}${sign}${b}`, y.test(x) === (sign === "=~")]),
  fc.tuple(oneOf("-z", "-n"), word).map(([sign, [a, x]]) => [`${sign} ${a}`, (x === "") === (sign === "-z")]),
);
const joined = (operands, sign, method) =>
  fc
    .array(operands, { minLength: 1, maxLength: 3 })
    .map((all) => [all.map(([text]) => text).join(sign), all[method](([, value]) => value)]);
const { or: expression } = fc.letrec((tie) => ({
  term: fc.oneof(
    { maxDepth: 2 },
    comparison,
    tie("or").map(([text, value]) => [`(${text})`, value]),
    tie("term").map(([text, value]) => [`!${text}`, !value]),
  ),
  or: joined(joined(tie("term"), " && ", "every"), "||", "some"),
}));

test("an expression has the value of its parts, with ! before && before ||", () => {
  check(
    fc.property(expression, ([text, value]) => void expect(evaluate(text), text).toBe(value)),
    600,
  );
});

test("a damaged one is refused with a message, or has a value", () => {
  const property = fc.property(mutated(expression.map(([text]) => text)), (text) => {
    try {
      expect(evaluate(text)).toBeTypeOf("boolean");
    } catch (error) {
      expect(error).toBeInstanceOf(ExpressionError);
      expect(error.column).toBeLessThanOrEqual(text.length + 1);
    }
  });
  check(property, 1000);
});

test("a string of any pieces is refused with a column inside it, or has a value", () => {
  const pieces = ["%{", "}", "md5:", "HTTP:", "HTTPS", "$1", "\\", "'", '"', "%", "a", "é", "\\101"];
  const property = fc.property(madeOf(pieces), (text) => {
    try {
      expect(new Evaluation(host).fill(parseText(text))).not.toMatch(/[^\0-\xff]/);
    } catch (error) {
      expect(error).toBeInstanceOf(ExpressionError);
      expect(text.slice(error.column - 1)).toMatch(/^%\{/);
    }
  });
  check(property, 1000);
});

test("a condition is never said to be decided the other way than it comes out", () => {
  const property = fc.property(expression, ([text, value]) => {
    const outcomes = outcomesOf(parseExpression(text), (part) =>
      part.source === "request" ? [read(part) ?? "", "other"] : undefined,
    );
    expect(value ? outcomes.canHold : outcomes.canFail, text).toBe(true);
  });
  check(property, 500);
});
