import { isUtf8 } from "node:buffer";

/** The characters that Windows-1252 has at 0x80 to 0x9f, where Latin-1 has only control codes. */
const WINDOWS_1252 = "€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";

/**
 * Decodes a text file in any encoding that editors save. Line ends become LF, and no-break spaces become plain ones.
 */
export function decodeFile(bytes: Buffer): string {
  const text = decode(bytes)
    .replace(/\r\n?/g, "\n")
    .replace(/[\u00a0\u202f]/g, " ")
    .replace(/[\u200b\ufeff]/g, "");
  // DOS editors end a file with Ctrl-Z.
  return text.endsWith("\x1a") ? text.slice(0, -1) : text;
}

/** The characters other than line ends that `decodeFile` replaces or drops. */
const CHANGED = ["\u00a0", "\u202f", "\u200b", "\ufeff", "\x1a"];

/** Decodes as `decodeFile` does, but to UTF-8 bytes whose lines may still end with CR. A plain file is not copied. */
export function decodeToUtf8(bytes: Buffer): Buffer {
  const isPlain = isUtf8(bytes) && !CHANGED.some((character) => bytes.includes(character));
  return isPlain ? bytes : Buffer.from(decodeFile(bytes));
}

function decode(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return bytes.toString("utf16le");
  if (bytes[0] === 0xfe && bytes[1] === 0xff) {
    const wholeUnits = bytes.subarray(0, bytes.length & ~1);
    return Buffer.from(wholeUnits).swap16().toString("utf16le");
  }
  if (isUtf8(bytes)) return bytes.toString();
  // Each line is decoded on its own, because an old file often has lines from a newer editor.
  return bytes.toString("latin1").replace(/[^\r\n]+/g, decodeLine);
}

function decodeLine(line: string): string {
  const bytes = Buffer.from(line, "latin1");
  if (isUtf8(bytes)) return bytes.toString();
  return line.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
}
