import { contains } from "../../base/address.ts";
import type { Position } from "../../base/position.ts";
import type { ClientPattern, ClientRules } from "../../config/model/rules/access.ts";
import type { Round } from "../request/round.ts";
import { readEnv } from "../request/variables.ts";

/** Where the line stands by which `order`, `allow` and `deny` refuse the client, if they do. */
export function refusingLine(clients: ClientRules, round: Round): Position | undefined {
  return ownRefusal(clients, round) ?? (clients.beneath && refusingLine(clients.beneath, round));
}

function ownRefusal({ orders, allow, deny, at }: ClientRules, round: Round): Position | undefined {
  const { method } = round;
  const order = orders.findLast(({ methods }) => methods & method)?.order ?? "deny,allow";
  // What cannot be told about a client counts against it.
  const isAllowed = allow.some((rule) => rule.methods & method && (matchesClient(rule, round) ?? false));
  const denial = deny.find((rule) => rule.methods & method && (matchesClient(rule, round) ?? true))?.at;
  if (order === "deny,allow") return isAllowed ? undefined : denial;
  return denial ?? (isAllowed ? undefined : at);
}

/** Undefined if it cannot be told. */
export function matchesClient(pattern: ClientPattern, round: Round): boolean | undefined {
  switch (pattern.kind) {
    case "all":
      return true;
    case "env":
      return (readEnv(round, pattern.name) !== undefined) === pattern.isSet;
    case "subnet": {
      const subnet = round.inputs.subnet();
      return subnet && contains(pattern.subnet, subnet);
    }
    case "domain": {
      const { certain, name } = round.inputs.clientName();
      return certain ? isInDomain(name ?? "", pattern.domain) : undefined;
    }
  }
}

function isInDomain(name: string, domain: string): boolean {
  return name === domain || name.endsWith(domain.startsWith(".") ? domain : `.${domain}`);
}
