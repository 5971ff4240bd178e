import type { Bytes } from "./bytes.ts";

const ENTITIES: Record<string, string> = { "&": "amp", "<": "lt", ">": "gt", '"': "quot", "'": "#39" };

function hex(character: string): string {
  return character.charCodeAt(0).toString(16).padStart(2, "0");
}

export function lowerPercent(character: string): string {
  return `%${hex(character)}`;
}

function percent(character: string): string {
  return lowerPercent(character).toUpperCase();
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&${ENTITIES[character]};`);
}

/** Encodes a decoded path for a URL. Slashes stay. */
export function escapePath(path: Bytes, digits: "lower" | "upper" = "upper"): string {
  return path.replace(/[^\w\-.~!$&'()*+,;=:@/]/g, digits === "upper" ? percent : lowerPercent);
}

/** Decodes `%XX` escapes. A `%` that begins no escape stays. */
export function percentDecode(text: Bytes): Bytes {
  return text.replace(/%([\da-f]{2})/gi, (_, digits: string) =>
    String.fromCharCode(Number.parseInt(digits, 16)),
  );
}

/** Encodes only what cannot stand in a header. Escapes that are already there stay. */
export function escapeUrl(url: Bytes): string {
  return url.replace(/[^!-~]/g, percent);
}

const UNSAFE_IN_LOG = /[^ !#-[\]-~]/;
const ALL_UNSAFE_IN_LOG = new RegExp(UNSAFE_IN_LOG, "g");

/** Escapes a client's bytes, so that they stay inside their field of an access log line. */
export function escapeLog(bytes: Bytes): string {
  if (!UNSAFE_IN_LOG.test(bytes)) return bytes;
  return bytes.replace(ALL_UNSAFE_IN_LOG, (byte) =>
    byte === '"' || byte === "\\" ? `\\${byte}` : `\\x${hex(byte)}`,
  );
}

/** Escapes control characters, so that text cannot steer a terminal. */
export function escapeControls(text: string): string {
  return text.replace(/[\x00-\x1f\x7f-\x9f]/g, (character) => `\\x${hex(character)}`);
}

/** Puts a backslash before each character that a shell acts on, as Apache does for text that scripts put into commands. */
export function backslashShellSigns(text: Bytes): Bytes {
  return text.replace(/[&;`'"|*?~<>^()[\]{}$\\\n]/g, "\\$&");
}

export function escapeShell(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
