import fc from "fast-check";
import { expect, test } from "vitest";
import { evaluate } from "../../src/expression/evaluate.ts";
import { ExpressionError } from "../../src/expression/expression.ts";
import { parseExpression } from "../../src/expression/parse.ts";
import { check, mutated, oneOf } from "../support/property.js";

const VALUES = { "server REQUEST_URI": "/a", "request x-a": "a", "response x-a": "1" };
const read = ({ source, name }) => VALUES[`${source} ${name}`];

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
  ["'\\'&&'", "'&&"],
);
const regex = oneOf(["/^a/", /^a/], ["m#^/A$#i", /^\/a$/], ["/\\/|1/", /\/|1/]);
const comparison = fc.oneof(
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
    fc.property(
      expression,
      ([text, value]) => void expect(evaluate(parseExpression(text), read), text).toBe(value),
    ),
    2000,
  );
});

test("a damaged one is refused with a message, or has a value", () => {
  const property = fc.property(mutated(expression.map(([text]) => text)), (text) => {
    try {
      expect(evaluate(parseExpression(text), read)).toBeTypeOf("boolean");
    } catch (error) {
      expect(error).toBeInstanceOf(ExpressionError);
    }
  });
  check(property, 2000);
});

test.each([
  ["-f '/etc/passwd'", "-f"],
  ["%{REMOTE_ADDR} -ipmatch '10.0.0.0/8'", "-ipmatch"],
  ["%{REQUEST_STATUS} >= 400", ">="],
  ["tolower(%{HTTPS}) == 'on'", "tolower"],
  ["%{HTTPS} in {'on'}", "in"],
  ["%{file:/etc/passwd} == ''", "file:"],
  ["%{NONSENSE} == ''", "NONSENSE"],
  [`${"(".repeat(100_000)}true`, "nested"],
])("more than is supported is an error that names the part (%#)", (text, part) => {
  expect(() => parseExpression(text)).toThrow(part);
});
