import fc from "fast-check";
import { expect, test } from "vitest";
import { backtrack } from "../../../src/lang/pattern/backtrack.ts";
import { CostlyPattern } from "../../../src/lang/pattern/costly.ts";
import { toRegExp } from "../../../src/lang/pattern/native.ts";
import { parsePattern } from "../../../src/lang/pattern/parse.ts";
import {
  compilePattern,
  matchPattern,
  PatternError,
  PatternTimeout,
} from "../../../src/lang/pattern/pattern.ts";
import { compileProgram } from "../../../src/lang/pattern/program.ts";
import { isAnchored } from "../../../src/lang/pattern/tree.ts";
import { worstCase } from "../../../src/lang/pattern/worst-case.ts";
import { check, madeOf, mutated, oneOf } from "../../support/property.js";
import { naiveMatch } from "./naive.js";
import { patterns } from "./random-patterns.js";

const texts = madeOf(["a", "a", "b", "/"], 6);
const plain = (found) => found && { index: found.index, groups: [...(found.groups ?? found)] };

/** Matches nothing, in so many steps that the matcher has begun its record by then. */
const SLOW_START = "(?:z?){300}";

test("the counting matcher finds what plain backtracking finds, with its record or without", () => {
  const property = fc.property(patterns(), oneOf("", "", "\\1"), texts, (start, reference, text) => {
    const source = `(?:${start})${reference}`;
    const { found } = naiveMatch(parsePattern(source, false), text);
    for (const prefix of ["", SLOW_START]) {
      const program = compileProgram(parsePattern(prefix + source, false));
      expect(backtrack(program, text, { taken: 0, max: 1e9 })).toEqual(found);
    }
  });
  return check(property, 2000);
});

test("V8 is given only what means the same to it", () => {
  const property = fc.property(patterns({ isPortable: true }), texts, (source, text) => {
    const tree = parsePattern(source, false);
    const regexp = toRegExp(tree.root);
    fc.pre(regexp !== undefined);
    expect(plain(regexp.exec(text) ?? undefined)).toEqual(naiveMatch(tree, text).found);
  });
  return check(property, 2000);
});

test("no text that matches lacks what the pattern is said to require", () => {
  const property = fc.property(patterns(), fc.boolean(), texts, (source, ignoresCase, text) => {
    const tree = parsePattern(source, ignoresCase);
    if (!naiveMatch(tree, text).found) return;
    expect(text).toContain(compilePattern(source, ignoresCase).required);
    expect(new CostlyPattern(tree).cannotMatch(text)).toBe(false);
  });
  return check(property, 1000);
});

function longestRun(text, set) {
  const members = [...text].map((byte) => Number((set >> BigInt(byte.charCodeAt(0))) & 1n)).join("");
  return Math.max(...members.split("0").map((run) => run.length));
}

test("backtracking never takes more steps than the worst case says", () => {
  const repetitive = fc
    .tuple(texts, oneOf("a", "ab", "a/", "aab"), fc.nat(30), texts)
    .map(([start, unit, count, end]) => start + unit.repeat(count) + end);
  const property = fc.property(
    patterns({ isPortable: true }),
    oneOf("", "$", "c", ".*$", ".+$"),
    repetitive,
    (start, end, text) => {
      // The oracle tries a look-behind from every position, which V8 does not.
      const tree = parsePattern(`(?:${start.replace(/\(\?<[^)]*\)/g, "")})${end}`, false);
      const bound = toRegExp(tree.root) && worstCase(tree.root, text.length, (set) => longestRun(text, set));
      fc.pre(bound < 1e6);
      expect(naiveMatch(tree, text, isAnchored(tree.root) ? 0 : text.length).steps).toBeLessThanOrEqual(
        bound,
      );
    },
  );
  return check(property, 2000);
});

test("a pattern that JavaScript also reads matches the same texts there", () => {
  const pieces = String.raw`a B . * + ? { } {2} {,2} 1 , - [ ] [^ a-c ( ) (?: (?= (?<= (?<! (?<n> | ^ $ \d \W \. \- \x41 \u0061 \101 \y \8 \b \cJ`;
  const sources = madeOf(pieces.split(" "), 6).filter((source) => !/\[\^?\]|\([^)]*\)[*+?{]/.test(source));
  const subjects = fc.array(madeOf([..."aAB1-{},2y8.\n"], 3), { minLength: 20, maxLength: 20 });
  const property = fc.property(sources, subjects, (source, all) => {
    let regexp;
    try {
      regexp = new RegExp(source, "s");
    } catch {
      fc.pre(false);
    }
    const pattern = compilePattern(source);
    expect(all.map((text) => matchPattern(pattern, text)?.index)).toEqual(
      all.map((text) => regexp.exec(text)?.index),
    );
  });
  return check(property, 1500);
});

test("any source and text give a result, a PatternError or a PatternTimeout", () => {
  const pieces = String.raw`a ( ) (? (?i (?x) (?| (?P<n> (?<= \ \k<n> \1 \g{-1} \Q \E \K \p{L} \x{ [ ] [:word:] - { } 9 {99999} * + ? | # é`;
  const sources = fc.oneof(madeOf(pieces.split(" ")), mutated(patterns()));
  const property = fc.property(
    sources,
    fc.boolean(),
    texts,
    oneOf(1, 1, 500),
    (source, ignoresCase, text, times) => {
      try {
        matchPattern(compilePattern(source, ignoresCase), text.repeat(times));
      } catch (error) {
        expect([PatternError, PatternTimeout]).toContain(error.constructor);
        expect(error.message).not.toMatch(/^$|undefined/);
      }
    },
  );
  return check(property, 2000);
});
