import { parseSubnet } from "../../base/address.ts";
import type { ClientPattern, ClientRules, Layer } from "../model/rules.ts";
import { DirectiveError, quote } from "../problem.ts";
import { ANYWHERE, type Directive, type DirectiveGroup, TWO_OR_MORE } from "./directive.ts";
import { hostName } from "./hosts.ts";
import { commaList, keyword } from "./values.ts";

/** A section with any of the three directives starts afresh, and so replaces all three. */
function clientRules(layer: Layer): ClientRules {
  layer.clients ??= { orders: [], allow: [], deny: [] };
  return layer.clients;
}

/** Rewrites a partial address (`10.1`) or a netmask as CIDR. Anything else is left for the parser to judge. */
function asCidr(word: string): string {
  const [address = "", mask, ...extra] = word.split("/");
  if (word.includes(":") || extra.length > 0) return word.replace(/^\[(.*)\]/, "$1");
  const octets = address.replace(/\.$/, "").split(".");
  const whole = octets.length < 4 ? [...octets, "0", "0", "0"].slice(0, 4) : octets;
  if (!mask?.includes(".")) return `${whole.join(".")}/${mask ?? octets.length * 8}`;
  const bits = parseSubnet(mask)?.first.toString(2).padStart(32, "0") ?? "?";
  return `${whole.join(".")}/${/^(1*)0*$/.exec(bits)?.[1]?.length}`;
}

/** No domain ends in a number, so a slip in an address is not taken for one. */
const MEANT_AS_ADDRESS = /[:/]|(^|\.)\d[\d-]*\.?$|^(\d+\.){3}[^.]*$/;

export function clientPattern(word: string): ClientPattern {
  if (word.toLowerCase() === "all") return { kind: "all" };
  const [, not, name] = /^env=(!?)(.+)$/i.exec(word) ?? [];
  if (name) return { kind: "env", name: name.toLowerCase(), isSet: !not };
  if (word.includes("*")) {
    throw new DirectiveError(
      `${quote(word)} has a wildcard`,
      "Write a partial address such as 10.1, or a domain such as example.org",
    );
  }
  if (word.toLowerCase() === "user-agents") {
    throw new DirectiveError(
      "Clients cannot be named by user-agents",
      "Set a variable with BrowserMatch, and write env=NAME",
    );
  }
  if (!MEANT_AS_ADDRESS.test(word)) return { kind: "domain", domain: hostName(word).toLowerCase() };
  const subnet = parseSubnet(asCidr(word));
  if (subnet) return { kind: "subnet", subnet };
  throw new DirectiveError(
    `${quote(word)} is not an address or a network`,
    "Write 10.1.2.3, 10.1, 10.1.0.0/16 or 10.1.0.0/255.255.0.0",
  );
}

function fromList(name: "allow" | "deny", help: string): Directive {
  return {
    name,
    syntax: "from CLIENT ...",
    takes: TWO_OR_MORE,
    contexts: ANYWHERE,
    override: "Limit",
    help,
    apply([from, ...words], { layer, methods }) {
      keyword(from, ["from"]);
      const list = clientRules(layer)[name];
      for (const word of commaList(words)) list.push({ ...clientPattern(word), methods });
    },
  };
}

export const clients: DirectiveGroup = {
  title: "Clients",
  directives: [
    {
      name: "order",
      syntax: "deny,allow|allow,deny|mutual-failure",
      takes: [1, 3],
      contexts: ANYWHERE,
      override: "Limit",
      default: "deny,allow",
      help: "`deny,allow` admits a client unless it is denied and not allowed. The other two admit it only if it is allowed and not denied. A section with any of `order`, `allow` or `deny` replaces all three.",
      apply(words, { layer, methods }) {
        const order = keyword(commaList(words).join(","), ["deny,allow", "allow,deny", "mutual-failure"]);
        clientRules(layer).orders.push({ order, methods });
      },
    },
    fromList(
      "allow",
      "CLIENT is `all`, an address, a partial address, CIDR, an address with a netmask, a domain (confirmed by a forward lookup), or `env=NAME` for a variable from `BrowserMatch`.",
    ),
    fromList("deny", "Takes the same clients as `allow`."),
  ],
};
