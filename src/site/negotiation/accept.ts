// Parses the `Accept` headers as leniently as Apache does. A type map's `Content-Type` has the same form.
import type { Bytes } from "../../base/bytes.ts";

/** One item of an `Accept` header, in lower case. */
export interface Preference {
  readonly name: Bytes;
  /** The value of `q`, or of a type map's `qs`. */
  readonly quality: number;
  readonly level: number;
  readonly charset: Bytes;
}

/**
 * Only this many items of a header count, since each is compared with every variant. No browser sends a tenth of
 * this.
 */
const MAX_ITEMS = 200;

/** Reads a quality, to three decimals. Text that does not begin as a fraction counts as 1. */
function qualityOf(text: Bytes): number {
  const [fraction, digits = ""] = /^(?:0?\.(\d{0,3})|0)/.exec(text) ?? [];
  return fraction === undefined ? 1 : Number(`0.${digits}`);
}

/** Parses a header's items. They may be separated by spaces alone, as the first browsers sent them. */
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

/**
 * Parses a media type with its parameters. An empty one gets the quality 0, since Apache never sends a variant with
 * no type.
 */
export function parseType(type: Bytes): Preference {
  return parsePreferences(type)[0] ?? { name: "", quality: 0, level: 0, charset: "" };
}
