import type { Bytes } from "../../base/bytes.ts";
import { formatDate } from "../../http/dates.ts";

/** A cookie expires by the last second of the year 9999, since a later date cannot be written. */
const MAX_EXPIRY = 253_402_300_799;

/**
 * Returns the `Set-Cookie` for an expanded flag `CO=NAME:VALUE:DOMAIN:MINUTES:PATH:SECURE:HTTPONLY:SAMESITE`. If the
 * flag begins with `;`, that is the separator. As in Apache, empty fields are skipped, and fewer than three set
 * nothing.
 */
export function cookieOf(flag: Bytes, now: number): { name: Bytes; header: Bytes } | undefined {
  const fields = flag.split(flag.startsWith(";") ? ";" : ":").filter((field) => field !== "");
  const [name = "", value, domain, lifetime = "", path = "/", secure = "", httpOnly = "", sameSite = "0"] =
    fields;
  if (domain === undefined) return undefined;
  const minutes = Number.parseInt(lifetime, 10) || 0;
  const expires = formatDate(Math.max(0, Math.min(now + 60 * minutes, MAX_EXPIRY)));
  const parts = [
    `${name}=${value}`,
    `path=${path}`,
    `domain=${domain}`,
    minutes !== 0 && `expires=${expires.replace(/ (\w{3}) /, "-$1-")}`,
    /^(true|1|secure)$/i.test(secure) && "secure",
    /^(true|1|httponly)$/i.test(httpOnly) && "HttpOnly",
    !/^(0|false)$/i.test(sameSite) && `SameSite=${sameSite}`,
  ];
  return { name, header: parts.filter(Boolean).join("; ") };
}
