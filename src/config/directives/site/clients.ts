import { parseNetwork } from "../../../base/address.ts";
import { EVERY_METHOD } from "../../../http/methods.ts";
import type { ClientPattern, ClientRules } from "../../model/rules/access.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { hostName } from "../arguments/hosts.ts";
import { commaList, keyword } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  TWO_OR_MORE,
  warn,
} from "../directive.ts";
import { dialect } from "./settings.ts";

/** A section with any of the three directives starts afresh, and so replaces all three. In 2.4 `Satisfy` is a fourth. */
function clientRules(call: Call): ClientRules {
  const { layer, statement } = call;
  if (dialect(call).hasAuthorization) layer.satisfyAny ??= 0;
  layer.clients ??= { at: statement.at, orders: [], allow: [], deny: [] };
  return layer.clients;
}

/** No domain ends in a number, so a slip in an address is not taken for one. */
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

function fromList(name: "allow" | "deny", help: string): Directive {
  return {
    name,
    syntax: "from CLIENT ...",
    takes: TWO_OR_MORE,
    contexts: ANYWHERE,
    override: "Limit",
    help,
    apply([from, ...words], call) {
      const { methods, statement } = call;
      keyword(from, ["from"]);
      const list = clientRules(call)[name];
      for (const word of commaList(words)) {
        if (name === "allow" && word.includes("*") && dialect(call).acceptsDeadLines) {
          const fix = "Write a partial address such as 10.1, or a domain such as example.org";
          warn(
            call,
            "never-matches",
            `${quote(word)} has a wildcard, so it admits nobody, as in Apache`,
            fix,
          );
        } else {
          list.push({ ...clientPattern(word), methods, at: statement.at });
        }
      }
    },
  };
}

export const clients: DirectiveGroup = {
  title: "Access control with Order, Allow and Deny",
  directives: [
    {
      name: "order",
      syntax: "deny,allow|allow,deny|mutual-failure",
      takes: [1, 3],
      contexts: ANYWHERE,
      override: "Limit",
      default: "deny,allow",
      help: "`deny,allow` admits a client unless it is denied and not allowed. The other two admit it only if it is allowed and not denied. A section with any of `order`, `allow` or `deny` replaces all three.",
      apply(words, call) {
        const order = keyword(commaList(words).join(","), ["deny,allow", "allow,deny", "mutual-failure"]);
        clientRules(call).orders.push({ order, methods: call.methods });
      },
    },
    fromList(
      "allow",
      "CLIENT is `all`, an address, a partial address, CIDR, an address with a netmask, a domain (confirmed by a forward lookup), or `env=NAME` for a variable from `SetEnvIf`.",
    ),
    fromList("deny", "Takes the same clients as `allow`."),
    {
      name: "Satisfy",
      syntax: "all|any",
      takes: ONE,
      contexts: ANYWHERE,
      override: "AuthConfig",
      default: "all",
      help: "Whether a request must pass both these rules and `Require`, or either. Under the 2.4 rules it is replaced together with `order`, `allow` and `deny`.",
      apply([word], call) {
        const { hasAuthorization } = dialect(call);
        if (hasAuthorization) clientRules(call);
        const methods = hasAuthorization ? call.methods : EVERY_METHOD;
        const others = (call.layer.satisfyAny ?? 0) & ~methods;
        call.layer.satisfyAny = keyword(word, ["all", "any"]) === "any" ? others | methods : others;
      },
    },
  ],
};
