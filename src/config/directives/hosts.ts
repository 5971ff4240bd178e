import { domainToASCII } from "node:url";
import { addressInHost, canonicalAddress } from "../../base/address.ts";
import { isAscii } from "../../base/bytes.ts";
import { hasWildcard } from "../../base/wildcard.ts";
import { DirectiveError, quote } from "../problem.ts";
import { integer } from "./values.ts";

export function portNumber(word: string): number {
  return integer(word, 1, 65535);
}

/** Splits `HOST[:PORT]`. The host is not checked. */
export function splitPort(word: string): [host: string, port: string | undefined] {
  if (word.includes(":") && canonicalAddress(word)) {
    throw new DirectiveError(`The IPv6 address ${quote(word)} has no brackets`, `Write [${word}]`);
  }
  const colon = word.lastIndexOf(":");
  return colon > word.lastIndexOf("]") ? [word.slice(0, colon), word.slice(colon + 1)] : [word, undefined];
}

/** A name or an IP address as a client would send it: in Punycode, with no trailing dot. */
export function hostName(word: string): string {
  if (hasWildcard(word)) {
    throw new DirectiveError(`${quote(word)} is a pattern, not a name`, "Wildcards belong in ServerAlias");
  }
  return hostPattern(word);
}

/** Likewise, with `*` and `?` allowed. */
export function hostPattern(word: string): string {
  if (addressInHost(word)) return word;
  const bare = word.endsWith(".") ? word.slice(0, -1) : word;
  const name = isAscii(bare) ? bare : bare.split(".").map(punycode).join(".");
  if (name.length > 253 || !/^[\w\-.*?]+$/.test(name))
    throw new DirectiveError(`${quote(word)} is not a host name`);
  return name;
}

/** Label by label, because `domainToASCII` damages wildcards. */
function punycode(label: string): string {
  if (isAscii(label)) return label;
  if (hasWildcard(label)) {
    throw new DirectiveError(
      `${quote(label)} mixes a wildcard with letters outside ASCII, which Punycode cannot match`,
      "Give the wildcard a label of its own, or list the names",
    );
  }
  return (!/[/#\\:@%]/.test(label) && domainToASCII(label)) || label;
}
