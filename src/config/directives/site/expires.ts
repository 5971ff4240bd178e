import { withEntry } from "../../../base/collections.ts";
import type { Expiry } from "../../model/rules/expires.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { integer, keyword, lookUp } from "../arguments/values.ts";
import { ANYWHERE, type DirectiveGroup, ONE_OR_MORE, TWO } from "../directive.ts";
import { onOffSetting, setting } from "./settings.ts";

const DAY = 86_400;
const UNITS = {
  year: 365 * DAY,
  month: 30 * DAY,
  week: 7 * DAY,
  day: DAY,
  hour: 3600,
  minute: 60,
  second: 1,
};
const BASES = { access: "access", now: "access", modification: "modification" } as const;

/** Returns the seconds in a unit of time. Apache reads only the first letters, so `yr` and `mins` are units too. */
function unitSeconds(word: string): number {
  const start = /^(mo|mi|[ywdhs])/i.exec(word)?.[0].toLowerCase() ?? word;
  return lookUp(Object.keys(UNITS).find((unit) => start !== "m" && unit.startsWith(start)) ?? word, UNITS);
}

function expiry(text: string): Expiry {
  const [, letter, seconds] = /^([AM])(\d+);?$/i.exec(text) ?? [];
  if (seconds)
    return { from: letter?.toUpperCase() === "A" ? "access" : "modification", seconds: integer(seconds, 0) };
  const [base = "", ...terms] = text.trim().split(/\s+/);
  if (terms[0]?.toLowerCase() === "plus") terms.shift();
  if (terms.length % 2 === 1 || !/^(access|now|modification)$/i.test(base)) {
    throw new DirectiveError(`${quote(text)} is not an expiry`, 'Write A3600, M3600 or "access plus 1 hour"');
  }
  let total = 0;
  for (let at = 0; at < terms.length; at += 2) {
    const [number = "", unit = ""] = terms.slice(at, at + 2);
    total += integer(number, 0) * unitSeconds(unit);
  }
  if (total > 1000 * UNITS.year) throw new DirectiveError(`${quote(text)} is more than a thousand years`);
  return { from: lookUp(base, BASES), seconds: total };
}

export const expires: DirectiveGroup = {
  title: "Caching",
  directives: [
    onOffSetting("expiresActive", {
      name: "ExpiresActive",
      override: "Indexes",
      default: "Off",
      help: "Whether responses other than errors get `Expires`, and `max-age` in `Cache-Control`.",
    }),
    setting("expiresDefault", expiry, {
      name: "ExpiresDefault",
      syntax: "EXPIRY",
      override: "Indexes",
      help: 'When a response expires: some seconds after the request (`A3600`), or after the file\'s modification (`M3600`). It can also be written in words, as in `"access plus 1 week 2 days"`.',
    }),
    {
      name: "ExpiresByType",
      syntax: "TYPE EXPIRY",
      takes: TWO,
      contexts: ANYWHERE,
      override: "Indexes",
      inheritance: "merged",
      help: "The expiry for one type, or for a family such as `image/*`.",
      apply([type, word], { layer }) {
        layer.expiresByType = withEntry(layer.expiresByType, type.toLowerCase(), expiry(word));
      },
    },
    {
      name: "FileETag",
      syntax: "None|All|[+|-]PART ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override: "FileInfo",
      help: "`None` sends no `ETag`. Any of `INode`, `MTime`, `Size` and `Digest` sends vhostd's own `ETag`, which changes when the file does.",
      apply(words, { layer }) {
        const parts = ["None", "All", "INode", "MTime", "LMTime", "LastModified", "Size", "Digest"];
        for (const word of words) {
          const part = keyword(word.replace(/^[+-]/, ""), parts);
          if (!word.startsWith("-")) layer.hasEtag = part !== "None";
          else if (part === "All") layer.hasEtag = false;
        }
      },
    },
  ],
};
