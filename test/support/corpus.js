import { readFileSync } from "node:fs";
import { certificateFiles } from "./certificates.js";

const SITE_FILES = ["f.txt", "def/f.txt", "dir/f.txt", "abc/f.txt", "abcdef/f.txt", "abc/def/f.txt"];

/** `npm test` plays about this many exchanges of a longer corpus. */
const SAMPLE_EXCHANGES = 300;

/** Returns every nth line. The long corpora are random, so their scenarios are alike. */
function sample(lines) {
  const exchanges = lines.join("").split('"send":').length - 1;
  const step = Math.max(1, Math.floor(exchanges / SAMPLE_EXCHANGES));
  return lines.filter((_, index) => index % step === 0);
}

/** Returns a corpus's scenarios, each with all the files that it needs. */
export function scenarios(name) {
  const lines = readFileSync(new URL(`../conformance/${name}.jsonl`, import.meta.url), "utf8")
    .trimEnd()
    .split("\n");
  return (process.env.TEST_SAMPLE ? sample(lines) : lines).map((line) => {
    const { sites = [], links = {}, certificates = {}, files, ...scenario } = JSON.parse(line);
    const generated = [
      ...sites.flatMap((site) => SITE_FILES.map((file) => [`htdocs/${site}/${file}`, `${site} ${file}`])),
      ...Object.entries(links).map(([path, link]) => [path, { link }]),
    ];
    return {
      ...scenario,
      files: { ...Object.fromEntries(generated), ...certificateFiles(certificates), ...files },
    };
  });
}
