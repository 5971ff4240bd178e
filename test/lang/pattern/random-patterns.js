import fc from "fast-check";
import { oneOf } from "../../support/property.js";

const BYTES = ["a", "a", "b", "/", ".", "[ab]", "[^a]", "\\w"];
const COUNTS = ["", "", "", "*", "*", "+", "?", "{2}", "{1,3}", "{2,}", "*?", "+?", "??", "{0,2}?"];

/** Patterns over a, b and /. With `isPortable`, only those forms that JavaScript has too. */
export function patterns({ isPortable = false } = {}) {
  const count = oneOf(...COUNTS, ...(isPortable ? [] : ["*+", "?+"]));
  const opening = oneOf("(", "(", "(?:", ...(isPortable ? [] : ["(?>"]));
  const { choice } = fc.letrec((tie) => ({
    part: fc.oneof(
      { maxDepth: 2, depthIdentifier: "pattern" },
      { weight: 6, arbitrary: fc.tuple(oneOf(...BYTES), count).map((words) => words.join("")) },
      oneOf("^", "$", "$", "\\b", "\\B", "(?<=a)", "(?<!b|/a)"),
      {
        weight: 4,
        arbitrary: fc
          .tuple(opening, tie("choice"), count)
          .map(([open, inner, times]) => `${open}${inner})${times}`),
      },
      fc.tuple(oneOf("(?=", "(?!"), tie("choice")).map(([open, inner]) => `${open}${inner})`),
    ),
    sequence: fc.array(tie("part"), { maxLength: 3, size: "max" }).map((parts) => parts.join("")),
    choice: fc.oneof(
      { weight: 2, arbitrary: tie("sequence") },
      fc.tuple(tie("sequence"), tie("sequence")).map((branches) => branches.join("|")),
    ),
  }));
  return choice;
}
