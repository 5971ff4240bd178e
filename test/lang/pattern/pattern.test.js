import { describe, expect, test } from "vitest";
import { toBytes } from "../../../src/base/bytes.ts";
import { CostlyPattern } from "../../../src/lang/pattern/costly.ts";
import { toRegExp } from "../../../src/lang/pattern/native.ts";
import { parsePattern } from "../../../src/lang/pattern/parse.ts";
import {
  compiledCount,
  compilePattern,
  matchPattern,
  PatternTimeout,
  testPattern,
} from "../../../src/lang/pattern/pattern.ts";
import { TimeBudget } from "../../../src/lang/pattern/time-budget.ts";
import { worstCase } from "../../../src/lang/pattern/worst-case.ts";

const r = String.raw;

function groups(source, text, ignoresCase) {
  const found = matchPattern(compilePattern(source, ignoresCase), text);
  return found && [...found.groups];
}

test.each([
  [r`(?i)\.(jpg)$`, "A.JPG", [".JPG", "JPG"]],
  ["a(?i:b)c", "aBC aBc", ["aBc"]],
  ["(a(?i)b|c)d", "CD Cd", ["Cd", "C"]],
  ["(?i)a(?-i)b", "AB Ab", ["Ab"]],
  ["(?i)[^a]", "Aab", ["b"]],
  ["(?x) a + # many\n [ ]b", "aa b", ["aa b"]],
  ["a(?#note)+", "aa", ["aa"]],
  ["(?U)a+", "aa", ["a"]],
  ["(?n)(a)(?<b>b)", "ab", ["ab", "b"]],
  ["a.b", "a\nb", ["a\nb"]],
  ["(?-s)a.b", "a\nb", undefined],
  ["a$", "a\n", undefined],
  [r`a\Z`, "a\n", ["a"]],
  [r`\Aa\z`, "a", ["a"]],
  ["(?m)^b$", "a\nb\nc", ["b"]],
  ["[[:upper:][:digit:]]+[[:^alpha:]]", "aBc-D2-", ["D2-"]],
  [r`\Qa.*\E+`, "a.b a.**", ["a.**"]],
  ["[]a]+[^]]", "]a]b", ["]a]b"]],
  [r`[\w-.]+`, "a-b.c/", ["a-b.c"]],
  [r`\x{41}\x42\103\h\e\y`, "ABC \x1by", ["ABC \x1by"]],
  [r`\s`, toBytes("à"), undefined],
  ["^é.$", toBytes("éa"), [toBytes("éa")]],
  ["(?i)\\xe9", "\xc9", undefined],
  [r`\p{Lu}\PL`, "aBcD1", ["D1"]],
  [r`(?<a>.)(?P<b>.)(?'c'.)\k<c>(?P=b)\g{-3}`, "xyzzyx", ["xyzzyx", "x", "y", "z"]],
  [r`(?i)(a)\1`, "aA", ["aA", "a"]],
  [r`(a)?b\1`, "b", undefined],
  ["(?|(a)|(b))(c)", "bc", ["bc", "b", "c"]],
  ["a++a", "aaa", undefined],
  ["(?>a|ab)c", "abc", undefined],
  [r`a\Kb`, "ab", ["b"]],
  [r`^(?!\.well-known)\..*`, ".git", [".git"]],
  [r`(?<!\.min)\.js`, "a.min.js", undefined],
  ["(?<=(a+))b", "ab", ["b", "a"]],
  ["(?:(a)|b)+", "ab", ["ab", "a"]],
  ["^(a*)*$", "aa", ["aa", ""]],
  ["a{,2}", "a{,2}", ["a{,2}"]],
  ["", "a", [""]],
])("%s on %j gives %j", (source, text, expected) => {
  expect(groups(source, text)).toEqual(expected);
});

test("a match that ignores case keeps the text's case", () => {
  expect(groups(r`^/OLD/(\S+)`, "/old/ReadMe", true)).toEqual(["/old/ReadMe", "ReadMe"]);
});

test("a pattern survives the way to a worker", () => {
  expect(testPattern(structuredClone(compilePattern("^a", true)), "A")).toBe(true);
});

test.each([
  ["(a", "never closed"],
  ["a)", "has no ("],
  ["[a", "never closed"],
  ["*.php", "nothing to repeat"],
  ["a**", "nothing to repeat"],
  ["a\\", "ends with a backslash"],
  ["[z-a]", "z-a runs backwards"],
  ["a{2,1}", "out of order"],
  ["[[:letter:]]", "[:letter:] is not"],
  [r`\p{Nothing}`, "not a Unicode property"],
  [r`(a)\k<b>`, "no group b"],
  ["(?<a>.)(?<a>.)", "two groups"],
  ["(a(?1))", "recursion"],
  ["(a)?(?(1)b|c)", "conditional"],
  ["(*UTF8)a", "verbs"],
  ["(?z)", "no known kind"],
  ["(".repeat(251), "nested deeper"],
])("%s is refused: %s", (source, reason) => {
  expect(() => compilePattern(source)).toThrow(reason);
});

test.each([
  r`\.(jpe?g|png|gif|css|js)$`,
  r`(^|/)\.(?!well-known/)`,
  r`^(.+)\.(\w+)\.(css|js)$`,
  r`^([a-z0-9-]+/)*index\.html$`,
  r`^www\.(.+)$`,
  "(?i).*bot.*",
])("%s is sure to be quick on a path, and is left to V8", (source) => {
  const { root } = parsePattern(source, false);
  expect(toRegExp(root)).toBeInstanceOf(RegExp);
  expect(worstCase(root, 64)).toBeLessThan(20_000);
});

test("a .* at each end of a word takes linear time, and is left to V8 on the longest header", () => {
  expect(worstCase(parsePattern(".*bot.*", true).root, 8192)).toBeLessThan(10 * 8192);
});

const COOKIE = `${`_id=${"x".repeat(50)}; `.repeat(70)}lang=de`;

test.each([r`(^|;\s*)lang=([^;]+)`, r`(?:^|;)\s*lang=(\w+)\s*(;|$)`, r`\w+=de`, "^.*(lang|locale)=.*$"])(
  "%s is left to V8 on a long cookie",
  (source) => {
    expect(new CostlyPattern(parsePattern(source, true)).isWithin(8e6, COOKIE)).toBe(true);
  },
);

test("but not on a text with long runs", () => {
  const pattern = new CostlyPattern(parsePattern(r`\w+=de`, true));
  expect(pattern.isWithin(8e6, `${COOKIE}${"x".repeat(3000)}`)).toBe(false);
});

test("a pattern is not compiled for a text that lacks its words", () => {
  const [pattern, before] = [compilePattern("^/Old/(.*)", true), compiledCount()];
  expect([testPattern(pattern, "/new/a"), compiledCount() - before]).toEqual([false, 0]);
  expect([testPattern(pattern, "/OLD/a"), compiledCount() - before]).toEqual([true, 1]);
});

describe("a hostile text", () => {
  const LONG = "a".repeat(8000);

  test.each([
    r`^/([a-z]{1,24}_?)+\.htm$`,
    r`^/(?=a)([a-z]{1,24}_?)+\.htm$`,
    r`^/(?=([a-z]{1,24}_?)+\.htm$)`,
    r`(a*)*\.htm`,
    r`(a|a?)+?\.htm`,
    r`a.*a.*a.*\.htm`,
    r`.*\.htm.*`,
  ])("gets the right result from %s", (source) => {
    const pattern = compilePattern(source);
    expect([testPattern(pattern, `/${LONG}!`), testPattern(pattern, `/${LONG}.htm`)]).toEqual([false, true]);
  });

  test.each([r`^(a+)+\1b`, "(?=.*a!)b", "((a|b){1000}){1000}\\Kc"])("makes %s give up", (source) => {
    expect(() => testPattern(compilePattern(source), `${LONG}!cb`)).toThrow(PatternTimeout);
  });
});

test("the budget gives 50 ms at a stretch, and then a fifth of the time", () => {
  const budget = new TimeBudget();
  const busy = Array.from({ length: 10_000 }, (_, now) => budget.hasTime(now) && !budget.spend(1));
  expect(busy.indexOf(false)).toBeLessThan(65);
  expect(busy.slice(1000).filter(Boolean).length / 9000).toBeCloseTo(0.2);
});
