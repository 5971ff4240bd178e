// What the elements do to a value: fill in variables, decode it, encode it, or write a file's size.
import type { Bytes } from "../../base/bytes.ts";
import { escapePath, lowerPercent, percentDecode } from "../../base/escape.ts";

/** An element cannot be carried out. The page gets its error message in the element's place, and goes on. */
export class ElementError extends Error {}

/** Returns a variable's value, or undefined if it is not set. */
export type ReadPageVariable = (name: Bytes) => Bytes | undefined;

const MAX_VALUE_LENGTH = 64 * 1024;

function checkLength(length: number): void {
  if (length > MAX_VALUE_LENGTH) throw new ElementError(`A value grows past ${MAX_VALUE_LENGTH} bytes`);
}

/** Replaces `$name` and `${name}`. A variable that is not set is dropped, unless `keepsUnset` leaves it for a shell. */
export function substitute(text: Bytes, read: ReadPageVariable, keepsUnset = false): Bytes {
  let length = text.length;
  return text.replace(/\\\$|\$(?:\{([^}]*)\}|(\w+)|(\{.*))/gs, (written, braced, bare, unclosed) => {
    if (unclosed !== undefined) return "";
    const name: Bytes | undefined = braced ?? bare;
    if (!name) return "$";
    const value = read(name) ?? (keepsUnset ? written : "");
    length += value.length;
    checkLength(length);
    return value;
  });
}

/** The names of the Latin-1 letters from U+00C0 on. A dash stands for each of the two signs among them. */
const LETTERS =
  `Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH
  Ntilde Ograve Oacute Ocirc Otilde Ouml - Oslash Ugrave Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml
  aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml - oslash
  ugrave uacute ucirc uuml yacute thorn yuml`.split(/\s+/);
const SIGNS: ReadonlyMap<string, Bytes> = new Map(Object.entries({ lt: "<", gt: ">", amp: "&", quot: '"' }));

/** Decodes the entities of HTML 2. As in Apache, a number that is no printable Latin-1 character is dropped. */
export function decodeEntities(text: Bytes): Bytes {
  return text.replace(/&(?:#(\d+)|(\w+));/g, (written, digits: string | undefined, name: string) => {
    const code = digits ? Number(digits) : 0xc0 + LETTERS.indexOf(name);
    if (!digits && code < 0xc0) return SIGNS.get(name) ?? written;
    const isPrintable = code === 9 || code === 10 || (code >= 32 && code < 127) || (code > 160 && code < 256);
    return isPrintable ? String.fromCharCode(code) : "";
  });
}

/** Escapes the four characters that Apache does. Unlike `escapeHtml`, it leaves an apostrophe alone. */
export function encodeEntities(text: Bytes): Bytes {
  return text
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll('"', "&quot;");
}

type Coders = ReadonlyMap<string, (text: Bytes) => Bytes>;

const ENCODERS: Coders = new Map([
  ["none", (text) => text],
  ["entity", encodeEntities],
  ["url", (text) => escapePath(text, "lower")],
  ["urlencoded", (text) => text.replace(/[^\w.*\- ]/g, lowerPercent).replaceAll(" ", "+")],
  ["base64", (text) => Buffer.from(text, "latin1").toString("base64")],
]);

const DECODERS: Coders = new Map([
  ["none", (text) => text],
  ["entity", decodeEntities],
  ["url", percentDecode],
  ["urlencoded", (text) => percentDecode(text.replaceAll("+", " "))],
  ["base64", (text) => Buffer.from(/^[a-z\d+/]*/i.exec(text)?.[0] ?? "", "base64").toString("latin1")],
]);

function apply(coders: Coders, names: Bytes, text: Bytes): Bytes {
  return (names.match(/[^, \t]+/g) ?? []).reduce((value, name) => {
    const coder = coders.get(name.toLowerCase());
    if (!coder) throw new ElementError(`"${name}" is no encoding: use ${[...coders.keys()].join(", ")}`);
    checkLength(value.length);
    return coder(value);
  }, text);
}

/** Applies the attributes `decoding` and `encoding`. Each is a list that is separated by commas. */
export function recode(text: Bytes, decoding: Bytes, encoding: Bytes): Bytes {
  return apply(ENCODERS, encoding, apply(DECODERS, decoding, text));
}

/** Writes a size as `1,234,567`. */
export function sizeInBytes(size: number): Bytes {
  return `${size}`.replace(/\B(?=(\d{3})+$)/g, ",");
}

/** Writes a size as Apache 1.2 does: five characters, such as `  12k`. */
export function sizeInKilobytes(size: number): Bytes {
  const [unit, letter] = size < 2 ** 20 ? [1024, "k"] : [2 ** 20, "M"];
  const text = `${Math.round(size / unit) || Math.sign(size)}${letter}`;
  return text.padStart(5);
}

/** Writes a size as Apache 2.4 does: four characters, such as `1.2K`. */
export function sizeWithUnit(size: number): Bytes {
  if (size < 973) return `${size} `.padStart(4);
  let [rest, unit] = [size, 0];
  for (; rest >= 973 * 1024; unit++) rest = Math.floor(rest / 1024);
  const number =
    rest < 10 * 1024 - 51 ? (Math.round((rest * 10) / 1024) / 10).toFixed(1) : Math.round(rest / 1024);
  return `${number}${"KMGTPE"[unit]}`.padStart(4);
}
