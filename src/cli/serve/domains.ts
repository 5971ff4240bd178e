// Reads `--domain` and its companion flags, for `serve` and `init --production`, and writes their MD directives.
import { authorityUrl, domainName, isEmailAddress } from "../../config/directives/arguments/acme.ts";
import { DirectiveError, quote } from "../../config/problem.ts";
import type { Flags } from "../arguments.ts";
import { UsageError } from "../usage.ts";
import { quoted } from "./lines.ts";

export interface DomainFlags {
  readonly names: readonly string[];
  readonly email: string | undefined;
  readonly isAgreed: boolean;
  readonly authority: string | undefined;
}

/** Reads a flag's value with a directive's parser, and reports its error as wrong usage. */
function asFlag(flag: string, read: () => string): string {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof DirectiveError)) throw error;
    throw new UsageError(`--${flag}: ${error.message}. ${error.fix}`);
  }
}

export function readDomainFlags({
  domain = [],
  email,
  acme,
  "agree-tos": isAgreed = false,
}: Flags): DomainFlags {
  if (email !== undefined && !isEmailAddress(email))
    throw new UsageError(`--email takes an email address, not ${quote(email)}`);
  const names = [...new Set(domain.map((name) => asFlag("domain", () => domainName(name))))];
  const authority = acme === undefined ? undefined : asFlag("acme", () => authorityUrl(acme));
  if (names.length > 0 && !isAgreed) {
    const terms = authority
      ? "its terms of service"
      : "Let's Encrypt's terms, at https://letsencrypt.org/repository/";
    throw new UsageError(
      `--domain orders certificates from an authority. Add --agree-tos to accept ${terms}`,
    );
  }
  return { names, email, isAgreed, authority };
}

export function accountLines({ email, isAgreed, authority }: DomainFlags): string[] {
  const word = (text: string): string => (/^[\w@:/.+-]+$/.test(text) ? text : quoted(text));
  return [
    ...(authority ? [`MDCertificateAuthority ${word(authority)}`] : []),
    ...(email ? [`MDContactEmail ${word(email)}`] : []),
    ...(isAgreed ? ["MDCertificateAgreement accepted"] : []),
  ];
}
