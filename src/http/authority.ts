import { addressInHost } from "../base/address.ts";
import type { Authority } from "./request.ts";

const AUTHORITY = /^(\[[\da-fA-F:.]+\]|[\w\-.~%!$&'()*+,;=]+)(?::(\d*))?$/;

/** Reads `NAME[:PORT]` (RFC 3986, without user information). An empty port is none. */
export function parseAuthority(text: string): Authority | undefined {
  const parts = AUTHORITY.exec(text);
  const name = parts?.[1];
  if (!name || (name.startsWith("[") && !addressInHost(name))) return undefined;
  return { name, port: parts[2] ? Number(parts[2]) : undefined, text };
}
