import type { Bytes } from "../base/bytes.ts";

/** Returns a media type without its parameters: `text/html` for `text/html; charset=utf-8`. The case is kept. */
export function essenceOf(type: Bytes): Bytes {
  const semicolon = type.indexOf(";");
  return semicolon < 0 ? type : type.slice(0, semicolon).trimEnd();
}
