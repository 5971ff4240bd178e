import { toBytes } from "../../base/bytes.ts";
import { withEntry } from "../../base/collections.ts";
import { append } from "../model/draft.ts";
import type { Expiry } from "../model/rules.ts";
import { DirectiveError, quote } from "../problem.ts";
import { ANYWHERE, type DirectiveGroup, ONE, TWO } from "./directive.ts";
import { headerToken, integer, keyword, lookUp, onOff } from "./values.ts";

/** A second copy of one of these would put the client out of step. */
const PROTOCOL_HEADERS = /^(content-length|content-range|transfer-encoding|connection|keep-alive|date)$/i;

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

function expiry(text: string): Expiry {
  const [, letter, seconds] = /^([AM])(\d+)$/i.exec(text) ?? [];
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
    total += integer(number, 0) * lookUp(unit.replace(/s$/i, ""), UNITS);
  }
  if (total > 1000 * UNITS.year) throw new DirectiveError(`${quote(text)} is more than a thousand years`);
  return { from: lookUp(base, BASES), seconds: total };
}

export const headers: DirectiveGroup = {
  title: "Headers",
  directives: [
    {
      name: "Header",
      syntax: "set|append|add NAME VALUE | unset NAME",
      takes: [2, 3],
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      help: "Changes a header on files and listings. `Date` and the headers that frame an answer cannot be changed.",
      apply([verb, written, value], { layer }) {
        const action = keyword(verb, ["set", "append", "add", "unset"]);
        const name = headerToken(written.replace(/:$/, ""), "a header's name");
        if (PROTOCOL_HEADERS.test(name))
          throw new DirectiveError(`${name} belongs to the protocol, and cannot be changed`);
        if ((action === "unset") !== (value === undefined)) {
          throw new DirectiveError(
            `Header ${action} takes a name and ${action === "unset" ? "no" : "a"} value`,
          );
        }
        append(layer, "headers", [{ action, name, value: toBytes(value ?? "") }]);
      },
    },
    {
      name: "ExpiresActive",
      syntax: "On|Off",
      takes: ONE,
      contexts: ANYWHERE,
      override: "Indexes",
      default: "Off",
      help: "Whether files get an `Expires` header.",
      apply([word], { layer }) {
        layer.expiresActive = onOff(word);
      },
    },
    {
      name: "ExpiresDefault",
      syntax: "EXPIRY",
      takes: ONE,
      contexts: ANYWHERE,
      override: "Indexes",
      help: 'Seconds after the access or the modification (`A3600`, `M3600`), or in words: `"access plus 1 week 2 days"`.',
      apply([word], { layer }) {
        layer.expiresDefault = expiry(word);
      },
    },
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
  ],
};
