import type { Bytes } from "../../base/bytes.ts";
import { formatDate } from "../../http/dates.ts";

/** The last second of the year 9999, past which a date has no form. */
const LATEST = 253_402_300_799;

/**
 * The `Set-Cookie` for the flag `CO=NAME:VALUE:DOMAIN:MINUTES:PATH:SECURE:HTTPONLY:SAMESITE`, once it is expanded.
 * A first `;` makes that the separator. As in Apache an empty field is no field, and fewer than three set nothing.
 */
export function cookieOf(flag: Bytes, now: number): { name: Bytes; header: Bytes } | undefined {
  const fields = flag.split(flag.startsWith(";") ? ";" : ":").filter((field) => field !== "");
  const [name = "", value, domain, lifetime = "", path = "/", secure = "", httpOnly = "", sameSite = "0"] =
    fields;
  if (domain === undefined) return undefined;
  const minutes = Number.parseInt(lifetime, 10) || 0;
  const expires = formatDate(Math.max(0, Math.min(now + 60 * minutes, LATEST)));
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
