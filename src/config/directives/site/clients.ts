import { EVERY_METHOD } from "../../../http/methods.ts";
import type { ClientRules } from "../../model/rules/access.ts";
import { quote } from "../../problem.ts";
import { clientPattern } from "../arguments/clients.ts";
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

/**
 * Returns the section's own `order`, `allow` and `deny` rules, which replace all three inherited ones. Under 2.4 they
 * replace `Satisfy` too.
 */
function clientRules(call: Call): ClientRules {
  const { layer, statement } = call;
  if (dialect(call).hasAuthorization) layer.satisfyAny ??= 0;
  layer.clients ??= { at: statement.at, orders: [], allow: [], deny: [] };
  return layer.clients;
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
      help: "With `all`, a request must pass both `order`, `allow` and `deny`, and `Require`. With `any`, passing either is enough. Under the 2.4 rules, a section with `order`, `allow` or `deny` also resets this.",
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
