// Reads a substitution as a URL: its scheme, its query and its folder.
import type { Bytes } from "../../base/bytes.ts";
import { escapePath } from "../../base/escape.ts";
import type { RuleFlags } from "./rule.ts";

/** Only these schemes make a substitution a URL. With any other, as in `page:2`, it is a file's name. */
const SCHEME = /^((https?|wss?|h2c?|ftp|gopher|ldap|nntp):\/\/|mailto:|news:)/i;

export function isAbsolute(url: Bytes): boolean {
  return SCHEME.test(url);
}

/** Returns whether a substitution is a URL under the flag `P`, which accepts any scheme. */
export function isBackendUrl(url: Bytes): boolean {
  return /^(unix:|[a-z]\w*:\/\/)/i.test(url);
}

/** A query that a rule has set, or removed. */
export interface NewQuery {
  readonly value: Bytes | undefined;
}

/** Splits a substitution from its query. The query is undefined if the old one stays, and `old` is then not called. */
export function splitQuery(
  url: Bytes,
  flags: RuleFlags,
  old: () => Bytes | undefined,
): [Bytes, NewQuery | undefined] {
  const none = { value: undefined };
  if (flags.hasNoQuery || /^((ftp|gopher|nntp):\/\/|news:)/i.test(url)) return [url, none];
  const mark = flags.splitsAtLastQuery ? url.lastIndexOf("?") : url.indexOf("?");
  if (mark < 0) return [url, flags.discardsQuery ? none : undefined];
  const own = url.slice(mark + 1);
  const kept = flags.appendsQuery && !flags.discardsQuery ? (old() ?? "") : "";
  const whole = flags.appendsQuery && own !== "" ? `${own}&${kept}` : own + kept;
  return [url.slice(0, mark), { value: whole === "" ? undefined : whole.replace(/&$/, "") }];
}

/** Escapes the path of an absolute URL. */
export function escapeAbsolute(url: Bytes): Bytes {
  const [start = ""] = /^(mailto:|news:|\w+:\/\/[^/]*)/i.exec(url) ?? [];
  return start + escapePath(url.slice(start.length), "lower");
}

/** Returns a path with `replacement` in place of `folder`, or undefined if the path is not beneath that folder. */
export function replaceFolder(path: Bytes, folder: Bytes, replacement: Bytes): Bytes | undefined {
  const prefix = folder.endsWith("/") ? folder : `${folder}/`;
  if (!path.startsWith(prefix)) return undefined;
  return (replacement.endsWith("/") ? replacement : `${replacement}/`) + path.slice(prefix.length);
}
