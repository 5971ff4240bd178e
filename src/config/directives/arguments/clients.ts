import { parseNetwork } from "../../../base/address.ts";
import type { ClientPattern } from "../../model/rules/access.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { hostName } from "./hosts.ts";

/** Matches a word that is meant as an IP address. No domain ends in a number, so a mistyped address is an error. */
const MEANT_AS_ADDRESS = /[:/]|(^|\.)\d[\d-]*\.?$|^(\d+\.){3}[^.]*$/;

export function clientPattern(word: string): ClientPattern {
  if (word.toLowerCase() === "all") return { kind: "all" };
  const [, not, name] = /^env=(!?)(.+)$/i.exec(word) ?? [];
  if (name) return { kind: "env", name: name.toLowerCase(), isSet: !not };
  if (word.toLowerCase() === "user-agents") {
    throw new DirectiveError(
      "Clients cannot be named by user-agents",
      "Set a variable with BrowserMatch, and write env=NAME",
    );
  }
  return MEANT_AS_ADDRESS.test(word) ? addressPattern(word) : domainPattern(word);
}

function refuseWildcard(word: string): void {
  if (!word.includes("*")) return;
  throw new DirectiveError(
    `${quote(word)} has a wildcard`,
    "Write a partial address such as 10.1, or a domain such as example.org",
  );
}

export function domainPattern(word: string): ClientPattern {
  refuseWildcard(word);
  return { kind: "domain", domain: hostName(word).toLowerCase() };
}

export function addressPattern(word: string): ClientPattern {
  refuseWildcard(word);
  const subnet = parseNetwork(word);
  if (subnet) return { kind: "subnet", subnet };
  throw new DirectiveError(
    `${quote(word)} is not an address or a network`,
    "Write 10.1.2.3, 10.1, 10.1.0.0/16 or 10.1.0.0/255.255.0.0",
  );
}
