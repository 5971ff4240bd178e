import { domainToASCII } from "node:url";
import { addressInHost, canonicalAddress } from "../../../base/address.ts";
import { isAscii } from "../../../base/bytes.ts";
import { hasWildcard } from "../../../base/wildcard.ts";
import { ANY_ADDRESS, ANY_PORT, DEFAULT_ADDRESS } from "../../model/config.ts";
import type { WrittenAddress } from "../../model/draft.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { integer } from "./values.ts";

/** Reads a port. Where a `Listen 0` above has been given `freePort`, 0 stands for that. */
export function portNumber(word: string, freePort?: number): number {
  return word === "0" && freePort ? freePort : integer(word, 1, 65535);
}

/** Splits `HOST[:PORT]`. The host is not checked. */
export function splitPort(word: string): [host: string, port: string | undefined] {
  if (word.includes(":") && canonicalAddress(word)) {
    throw new DirectiveError(`The IPv6 address ${quote(word)} has no brackets`, `Write [${word}]`);
  }
  const colon = word.lastIndexOf(":");
  return colon > word.lastIndexOf("]") ? [word.slice(0, colon), word.slice(colon + 1)] : [word, undefined];
}

/** Splits `[SCHEME://]HOST[:PORT]`, as a name stands in a browser. No part is checked. */
export function splitUrl(word: string): {
  scheme: string | undefined;
  host: string;
  port: string | undefined;
} {
  const [, scheme, rest = word] = /^([a-z]+):\/\/([^/]*)\/?$/i.exec(word) ?? [];
  if (rest.includes("/")) throw new DirectiveError(`${quote(word)} is not a host name`, "Leave out the path");
  const [host, port] = splitPort(rest);
  return { scheme, host, port };
}

/** Returns a host name for a directive that takes neither a scheme nor a port, and throws if it has one. */
export function bareName(word: string, directive: string): string {
  const { scheme, host, port } = splitUrl(word);
  if (scheme === undefined && port === undefined) return host;
  throw new DirectiveError(
    `${directive} takes a name alone, not ${quote(word)}`,
    `Write ${quote(`${directive} ${host}`)}`,
  );
}

export function vhostAddress(word: string, freePort: number | undefined): WrittenAddress {
  const [written, port] = splitPort(word);
  const host =
    [ANY_ADDRESS, DEFAULT_ADDRESS].find((magic) => magic === written.toLowerCase()) ?? hostName(written);
  return {
    host,
    port: port === undefined ? undefined : port === "*" ? ANY_PORT : portNumber(port, freePort),
  };
}

/** Returns a name or an IP address as a client would send it: in Punycode, with no trailing dot. */
export function hostName(word: string): string {
  if (hasWildcard(word)) {
    throw new DirectiveError(`${quote(word)} is a pattern, not a name`, "Wildcards belong in ServerAlias");
  }
  return hostPattern(word);
}

/** Returns a host name in Punycode with no trailing dot. It may hold the wildcards `*` and `?`. */
export function hostPattern(word: string): string {
  if (addressInHost(word)) return word;
  const bare = word.endsWith(".") ? word.slice(0, -1) : word;
  const name = isAscii(bare) ? bare : bare.split(".").map(punycode).join(".");
  if (name.length > 253 || !/^[\w\-.*?]+$/.test(name))
    throw new DirectiveError(`${quote(word)} is not a host name`);
  return name;
}

/** Converts one label of a name to Punycode. On a whole pattern, `domainToASCII` would damage the wildcards. */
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
