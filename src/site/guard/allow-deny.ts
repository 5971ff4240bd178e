import { contains } from "../../base/address.ts";
import type { ClientPattern, ClientRules } from "../../config/model/rules.ts";
import type { RequestContext } from "../context.ts";

export function namesDomains({ allow, deny }: ClientRules): boolean {
  return allow.some(isDomain) || deny.some(isDomain);
}

function isDomain({ kind }: ClientPattern): boolean {
  return kind === "domain";
}

/** `order`, `allow` and `deny`, for one of the bits in `METHODS`. */
export function admitsClient(
  { orders, allow, deny }: ClientRules,
  context: RequestContext,
  method: number,
): boolean {
  const order = orders.findLast(({ methods }) => methods & method)?.order ?? "deny,allow";
  // What cannot be told about a client counts against it.
  const isAllowed = allow.some((rule) => rule.methods & method && (matches(rule, context) ?? false));
  const isDenied = deny.some((rule) => rule.methods & method && (matches(rule, context) ?? true));
  return order === "deny,allow" ? isAllowed || !isDenied : isAllowed && !isDenied;
}

function matches(pattern: ClientPattern, { client, variables }: RequestContext): boolean | undefined {
  switch (pattern.kind) {
    case "all":
      return true;
    case "env":
      return variables.has(pattern.name) === pattern.isSet;
    case "subnet":
      return client.subnet && contains(pattern.subnet, client.subnet);
    case "domain":
      return client.identity?.certain ? isInDomain(client.identity.name ?? "", pattern.domain) : undefined;
  }
}

function isInDomain(name: string, domain: string): boolean {
  return name === domain || name.endsWith(domain.startsWith(".") ? domain : `.${domain}`);
}
