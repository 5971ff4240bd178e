// The values of the MD directives.
import { domainToASCII } from "node:url";
import { decodeFile } from "../../../base/decode.ts";
import { describeError } from "../../../base/errors.ts";
import { MIB, openRegularFile, readAndClose } from "../../../base/files.ts";
import { type AccountBinding, isWildcardName, type KeySpec, type RenewWindow } from "../../model/acme.ts";
import { DirectiveError, quote, Unsupported } from "../../problem.ts";
import { integer } from "./values.ts";

export const LETS_ENCRYPT = "https://acme-v02.api.letsencrypt.org/directory";

const AUTHORITIES: ReadonlyMap<string, string> = new Map([
  ["letsencrypt", LETS_ENCRYPT],
  ["letsencrypt-test", "https://acme-staging-v02.api.letsencrypt.org/directory"],
  ["buypass", "https://api.buypass.com/acme/directory"],
  ["buypass-test", "https://api.test4.buypass.no/acme/directory"],
]);

const DNS_NAME = /^(?=.{1,253}$)((?!-)[a-z\d-]{1,63}(?<!-)\.)+(?!\d+$)(?!-)[a-z\d-]{1,63}(?<!-)$/;

/** Returns a name as a certificate spells it, or undefined if no authority would certify it, as with a lone label. */
export function certifiableName(word: string): string | undefined {
  const name = /[/?#%\\:@\s]/.test(word) ? "" : domainToASCII(word).replace(/\.$/, "");
  return DNS_NAME.test(name) ? name : undefined;
}

/** Like `certifiableName`, but also accepts a wildcard such as `*.example.org`. */
export function nameOrWildcard(word: string): string | undefined {
  if (!isWildcardName(word)) return certifiableName(word);
  const parent = certifiableName(word.slice(2));
  return parent && `*.${parent}`;
}

export function domainName(word: string): string {
  const name = nameOrWildcard(word);
  if (name) return name;
  throw new DirectiveError(`${quote(word)} is not a full domain name`, "Write one such as www.example.org");
}

export function isEmailAddress(word: string): boolean {
  const [, domain] = /^[\w.!#$%&'*+/=?^`{|}~-]+@(.+)$/.exec(word) ?? [];
  return domain !== undefined && certifiableName(domain) !== undefined;
}

/** Returns an authority's directory URL. Plain HTTP is allowed only to this machine, where nobody can listen in. */
export function authorityUrl(word: string): string {
  const known = AUTHORITIES.get(word.toLowerCase());
  if (known) return known;
  const url = URL.canParse(word) ? new URL(word) : undefined;
  const isLocal = url?.protocol === "http:" && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  if (url && (url.protocol === "https:" || isLocal)) return url.href;
  throw new DirectiveError(
    `${quote(word)} is not an authority`,
    "Write the https:// URL of its ACME directory, letsencrypt or letsencrypt-test",
  );
}

const UNITS = { ms: 1, s: 1000, mi: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 };

/** Parses a length of time, such as `21d`, into milliseconds. */
export function duration(word: string, defaultUnit: keyof typeof UNITS): number {
  const [, count, unit = defaultUnit] = /^(\d{1,9})(ms|s|min?|h|d)?$/.exec(word.toLowerCase()) ?? [];
  if (Number(count) > 0) return Number(count) * UNITS[unit as keyof typeof UNITS];
  throw new DirectiveError(
    `${quote(word)} is not a length of time`,
    "Write one such as 30s, 10mi, 12h or 21d",
  );
}

export function renewWindow(word: string): RenewWindow {
  if (word.endsWith("%")) return { share: integer(word.slice(0, -1), 1, 99) / 100 };
  return { milliseconds: duration(word, "d") };
}

export const DEFAULT_KEY: KeySpec = { type: "ec", curve: "P-256" };

/** Parses `MDPrivateKeys`. OpenSSL shows one certificate for each type of key, so the last of a type counts. */
export function keySpecs(words: readonly string[]): KeySpec[] {
  const specs = words
    .join(" ")
    .replace(/\brsa (?=\d)/gi, "rsa")
    .split(" ")
    .map(keySpec);
  return [...new Map(specs.map((spec) => [spec.type, spec])).values()];
}

function keySpec(word: string): KeySpec {
  if (/^default$/i.test(word)) return DEFAULT_KEY;
  if (/^rsa/i.test(word)) return { type: "rsa", bits: integer(word.slice(3) || "2048", 2048, 8192) };
  const size = /^(?:secp|p-?|prime)(256|384|521)(?:[rv]1)?$/i.exec(word)?.[1];
  if (size) return { type: "ec", curve: `P-${size}` };
  throw new Unsupported(
    `vhostd cannot make a key of type ${quote(word)}`,
    "Write secp256r1, secp384r1 or RSA 2048",
  );
}

/** Checks the two values of a binding. The error does not quote them, since one is secret. */
export function accountBinding(kid: unknown, hmacKey: unknown): AccountBinding {
  if (typeof kid === "string" && kid && typeof hmacKey === "string" && /^[\w+/-]+={0,2}$/.test(hmacKey))
    return { kid, hmacKey };
  throw new DirectiveError(
    "The binding needs a key id, and an HMAC key in base64",
    "Copy both from the authority",
  );
}

export function readAccountBinding(path: string): AccountBinding {
  let fields: { kid?: unknown; hmac?: unknown } | null;
  try {
    fields = JSON.parse(decodeFile(readAndClose(openRegularFile(path), MIB)));
  } catch (error) {
    if (!(error instanceof SyntaxError))
      throw new Unsupported(`Cannot read ${path}: ${describeError(error)}`);
    throw new DirectiveError(`${path} is not JSON`, 'Write {"kid": "…", "hmac": "…"}');
  }
  return accountBinding(fields?.kid, fields?.hmac);
}
