// Judges `Require` lines and their groups, as mod_authz_core does.

import { isLoopback } from "../../base/address.ts";
import { toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { Provider, RequireGroup, Requirement } from "../../config/model/rules/access.ts";
import { fill, judge } from "../request/expressions.ts";
import { ADDRESS, IS_TLS, LOCAL_ADDRESS } from "../request/inputs.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { matchesClient } from "./allow-deny.ts";
import { hasVerifiedCertificate } from "./client-certificate.ts";

/**
 * The result of a `Require` line. "no-user" is a denial that a password could change, and "neutral" leaves it to the
 * other lines.
 */
export type RequireResult = "granted" | "denied" | "no-user" | "neutral";

/** A user who has given the right password. */
export interface User {
  readonly name: string;
  isIn(group: string): boolean;
}

function namesOf(
  { names, computed }: Extract<Provider, { names: unknown }>,
  request: InternalRequest,
): readonly string[] {
  if (!computed) return names;
  const words = toText(fill(request, computed))
    .normalize()
    .matchAll(/"([^"]*)"|\S+/g);
  return Array.from(words, ([word, quoted]) => quoted ?? word);
}

export class Authorizer {
  /** The position of the last line that refused. */
  refusedAt: Position | undefined = undefined;
  private readonly request: InternalRequest;
  private readonly user: User | undefined;

  constructor(request: InternalRequest, user: User | undefined) {
    this.request = request;
    this.user = user;
  }

  /**
   * Judges a line or a group. `refuses` says whether a match would count against the client, as it does beneath one
   * `not`.
   */
  decide(requirement: Requirement, within: RequireGroup["kind"] = "all-of", refuses = false): RequireResult {
    const { methods, isNegated, at } = requirement;
    if (!(methods & this.request.method)) return within === "all-of" ? "granted" : "neutral";
    const isGroup = "members" in requirement;
    const own = isGroup
      ? this.decideGroup(requirement, refuses !== isNegated)
      : this.decideLine(requirement, refuses !== isNegated);
    const decision = !isNegated ? own : own === "granted" ? "denied" : "neutral";
    if (decision === "denied" && (isNegated || !isGroup)) this.refusedAt = at;
    return decision;
  }

  private decideGroup({ kind, members }: RequireGroup, refuses: boolean): RequireResult {
    let decision: RequireResult = "neutral";
    for (const member of members) {
      const own = this.decide(member, kind, refuses);
      if (own === (kind === "all-of" ? "denied" : "granted")) return own;
      if (own === "no-user" || decision === "neutral") decision = own;
    }
    return decision;
  }

  private decideLine(provider: Provider, refuses: boolean): RequireResult {
    if (provider.kind === "expr") {
      const { holds, error } = judge(this.request, provider.condition);
      if (error ? refuses : holds) return "granted";
      return provider.wantsUser && !this.user ? "no-user" : "denied";
    }
    if ("names" in provider && !this.user) return "no-user";
    return this.matches(provider, refuses) ? "granted" : "denied";
  }

  private matches(provider: Exclude<Provider, { kind: "expr" }>, refuses: boolean): boolean {
    const { request, user } = this;
    const { inputs } = request;
    switch (provider.kind) {
      case "client":
        // A pattern that cannot be judged, as when a DNS lookup fails, counts against the client.
        return provider.patterns.some((pattern) => matchesClient(pattern, request) ?? refuses);
      case "local": {
        const address = inputs.get(ADDRESS);
        return isLoopback(address) || (address !== "-" && address === inputs.get(LOCAL_ADDRESS));
      }
      case "ssl":
        return inputs.get(IS_TLS);
      case "ssl-verify-client":
        return hasVerifiedCertificate(request);
      case "method":
        return (provider.allowed & request.method) !== 0;
      case "valid-user":
        return true;
      case "user":
        return namesOf(provider, request).some((name) => name === user?.name);
      case "group":
        return namesOf(provider, request).some((name) => user?.isIn(name));
    }
  }
}
