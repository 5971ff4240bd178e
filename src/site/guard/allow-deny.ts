import { contains } from "../../base/address.ts";
import type { Position } from "../../base/position.ts";
import type { ClientPattern, ClientRules } from "../../config/model/rules/access.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { readEnv } from "../request/variables.ts";

/** Returns the position of the line by which `order`, `allow` and `deny` refuse the client, if they do. */
export function refusingLine(clients: ClientRules, request: InternalRequest): Position | undefined {
  return ownRefusal(clients, request) ?? (clients.beneath && refusingLine(clients.beneath, request));
}

function ownRefusal(
  { orders, allow, deny, at }: ClientRules,
  request: InternalRequest,
): Position | undefined {
  const { method } = request;
  const order = orders.findLast(({ methods }) => methods & method)?.order ?? "deny,allow";
  // A pattern that cannot be judged, as when a DNS lookup fails, counts against the client.
  const isAllowed = allow.some((rule) => rule.methods & method && (matchesClient(rule, request) ?? false));
  const denial = deny.find((rule) => rule.methods & method && (matchesClient(rule, request) ?? true))?.at;
  if (order === "deny,allow") return isAllowed ? undefined : denial;
  return denial ?? (isAllowed ? undefined : at);
}

/** Returns whether the client matches a pattern. Returns undefined if its address or name is not known for certain. */
export function matchesClient(pattern: ClientPattern, request: InternalRequest): boolean | undefined {
  switch (pattern.kind) {
    case "all":
      return true;
    case "env":
      return (readEnv(request, pattern.name) !== undefined) === pattern.isSet;
    case "subnet": {
      const subnet = request.inputs.subnet();
      return subnet && contains(pattern.subnet, subnet);
    }
    case "domain": {
      const { certain, name } = request.inputs.clientName();
      return certain ? isInDomain(name ?? "", pattern.domain) : undefined;
    }
  }
}

function isInDomain(name: string, domain: string): boolean {
  return name === domain || name.endsWith(domain.startsWith(".") ? domain : `.${domain}`);
}
