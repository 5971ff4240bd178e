// The `Accept` headers, read as leniently as Apache reads them. A type map's `Content-Type` has the same form.
import type { Bytes } from "../../base/bytes.ts";

/** All in lower case. */
export interface Preference {
  readonly name: Bytes;
  /** From `q`, or a type map's `qs`. */
  readonly quality: number;
  readonly level: number;
  readonly charset: Bytes;
}

/** Every variant meets every item. No browser sends a tenth of this. */
const MAX_ITEMS = 200;

/** Up to three decimals count. What does not begin as a fraction is 1. */
function qualityOf(text: Bytes): number {
  const [fraction, digits = ""] = /^(?:0?\.(\d{0,3})|0)/.exec(text) ?? [];
  return fraction === undefined ? 1 : Number(`0.${digits}`);
}

/** A list's items may be apart by spaces alone, as the first browsers sent them. */
export function parsePreferences(header: Bytes): Preference[] {
  const items = header.toLowerCase().matchAll(/([^\s,;]+)\s*((?:;(?:"[^"]*"?|[^,;"])*)*)/g);
  return [...items].slice(0, MAX_ITEMS).map(([, name = "", parameters = ""]) => {
    const preference = { name, quality: 1, level: name === "text/html" ? 2 : 0, charset: "" };
    for (const parameter of parameters.split(";")) {
      const [, key, value = ""] = /^\s*(\w+)[\s=]+"?([^\s"]*)/.exec(parameter) ?? [];
      if (key === "q" || key === "qs") preference.quality = qualityOf(value);
      if (key === "level") preference.level = Number.parseInt(value, 10) || 0;
      if (key === "charset") preference.charset = value;
    }
    return preference;
  });
}

/** A media type with its parameters. Without one, Apache gives a variant no quality, and so never sends it. */
export function parseType(type: Bytes): Preference {
  return parsePreferences(type)[0] ?? { name: "", quality: 0, level: 0, charset: "" };
}
