// Decides where `SetHandler server-status` applies, and whether anything guards it there.
import type { AccessRules, ClientRules, Requirement } from "./access.ts";
import type { Handler } from "./handlers.ts";

/**
 * Returns whether a handler is the status page. That describes every site, so one site's `.htaccess` may not ask for
 * it.
 */
export function isStatusHandler(handler: Handler | undefined): boolean {
  return handler !== undefined && !handler.isFromHtaccess && handler.name.toLowerCase() === "server-status";
}

/**
 * Returns whether the rules name the clients that may come in. `Require all granted` does not, nor does a list of
 * banned clients.
 */
export function isNarrowed(
  { clients, requirement, satisfyAny }: Pick<AccessRules, "clients" | "requirement" | "satisfyAny">,
  method: number,
): boolean {
  const byAddress = clients !== undefined && allowsOnlySome(clients, method);
  const byRequirement = requirement !== undefined && requiresSomething(requirement, method);
  return satisfyAny & method ? byAddress && byRequirement : byAddress || byRequirement;
}

function allowsOnlySome({ orders, allow, deny }: ClientRules, method: number): boolean {
  const order = orders.findLast(({ methods }) => methods & method)?.order ?? "deny,allow";
  const hasAll = (lines: ClientRules["allow"]): boolean =>
    lines.some(({ kind, methods }) => kind === "all" && methods & method);
  return !hasAll(allow) && (order !== "deny,allow" || hasAll(deny));
}

function requiresSomething(requirement: Requirement, method: number): boolean {
  if (requirement.isNegated || !(requirement.methods & method)) return false;
  const holds = (member: Requirement): boolean => requiresSomething(member, method);
  switch (requirement.kind) {
    case "all-of":
      return requirement.members.some(holds);
    case "any-of":
      return requirement.members
        .filter(({ methods, isNegated }) => methods & method && !isNegated)
        .every(holds);
    case "client":
      return requirement.patterns.every(({ kind }) => kind !== "all");
    case "method":
      return !(requirement.allowed & method);
    default:
      return requirement.kind !== "ssl";
  }
}
