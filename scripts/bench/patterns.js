// node scripts/bench/patterns.js
// What the bound on a pattern's time costs an ordinary visitor, as a ratio to V8 alone in the same run.
import { join } from "node:path";
import { buildSync } from "esbuild";
import { scratchFolder } from "../lib/process.js";

const outfile = join(scratchFolder(), "pattern.mjs");
const entry = new URL("../../src/lang/pattern/pattern.ts", import.meta.url).pathname;
buildSync({ entryPoints: [entry], bundle: true, format: "esm", platform: "node", outfile });
const { compilePattern, matchPattern } = await import(outfile);

const crumbs = Array.from(
  { length: 24 },
  (_, at) => `_id${at}=GS1.1.${(7919 ** 3 * (at + 1)).toString(36).repeat(5)}`,
);
const COOKIE = crumbs.join("; ");
const TEXTS = {
  "cookie, a miss": COOKIE,
  "cookie, a match": `${COOKIE}; lang=de; wordpress_logged_in=ann`,
  "User-Agent":
    "Mozilla/5.0 (Linux; Android 14; Pixel 8) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Mobile Safari/537.36 EdgA/126.0.2592.80",
  query: `${crumbs.slice(0, 8).join("&")}&id=7&page=2`,
};
const ROBOTS = Array.from(
  { length: 60 },
  (_, at) => `${(at * 104729 + 7e8).toString(36).split("").reverse().join("")}bot`,
);
const CASES = [
  [String.raw`(^|;\s*)lang=([^;]+)`, "cookie, a miss", "cookie, a match"],
  [String.raw`(?:^|;)\s*lang=(\w+)\s*(;|$)`, "cookie, a miss", "cookie, a match"],
  ["^.*(comment_author_|wordpress_logged_in|wp-postpass_).*$", "cookie, a miss", "cookie, a match"],
  ["^.*lang=([^;]*).*$", "cookie, a miss", "cookie, a match"],
  [`^.*(${ROBOTS.join("|")}).*$`, "User-Agent"],
  [`^.*(${ROBOTS.join("|")}|Mobile).*$`, "User-Agent"],
  ["android.+mobile|ip(hone|od)|opera m(ob|in)i", "User-Agent"],
  ["^(.*&)?id=([^&]+)(&.*)?$", "query"],
  ["(<|%3C)([^s]*s)+cript.*(>|%3E)", "query"],
  [String.raw`union.*select.*\(`, "query"],
];

/** In nanoseconds. The best of several runs is the one that nothing disturbed. */
function time(match) {
  const runs = Array.from({ length: 25 }, () => {
    const began = performance.now();
    for (let count = 0; count < 500; count++) match();
    return (performance.now() - began) * 2000;
  });
  return Math.min(...runs);
}

const rows = CASES.flatMap(([source, ...names]) =>
  names.map((name) => {
    const [pattern, regexp] = [compilePattern(source, true), new RegExp(source, "is")];
    const alone = time(() => regexp.exec(TEXTS[name]));
    const ratio = Number((time(() => matchPattern(pattern, TEXTS[name])) / alone).toFixed(1));
    return {
      pattern: source.slice(0, 40),
      text: name,
      bytes: TEXTS[name].length,
      "V8, ns": Math.round(alone),
      ratio,
    };
  }),
);
console.table(rows);
