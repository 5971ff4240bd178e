// These rules decide who may have a file: `order`, `allow`, `deny` and `Require`.

import type { Subnet } from "../../../base/address.ts";
import type { Position } from "../../../base/position.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

/** A limited rule is one that `<Limit>` can confine to some methods. `methods` is a set of the bits in `METHODS`. */
interface Limited {
  readonly methods: number;
}

export type ClientPattern =
  | { readonly kind: "all" }
  | { readonly kind: "subnet"; readonly subnet: Subnet }
  | { readonly kind: "domain"; readonly domain: string }
  | { readonly kind: "env"; readonly name: string; readonly isSet: boolean };

export type AccessOrder = "deny,allow" | "allow,deny" | "mutual-failure";

export interface ClientRules {
  /** This is the position of the section's first `order`, `allow` or `deny`. */
  readonly at: Position;
  readonly orders: (Limited & { readonly order: AccessOrder })[];
  readonly allow: (Limited & ClientPattern)[];
  readonly deny: (Limited & ClientPattern & { readonly at: Position })[];
  /** These inherited rules must admit the client too. */
  readonly beneath?: ClientRules | undefined;
}

/** A provider is what one `Require` line asks for. */
export type Provider =
  | { readonly kind: "client"; readonly patterns: readonly ClientPattern[] }
  | { readonly kind: "local" | "ssl" | "ssl-verify-client" }
  | { readonly kind: "method"; readonly allowed: number }
  /** `wantsUser` is true if the expression reads `REMOTE_USER`, so that a password could change its result. */
  | { readonly kind: "expr"; readonly condition: Condition; readonly wantsUser: boolean }
  | {
      readonly kind: "valid-user" | "user" | "group";
      readonly names: readonly string[];
      /** This is set if the names hold variables. */
      readonly computed?: Text | undefined;
    };

interface Placed extends Limited {
  readonly isNegated: boolean;
  readonly at: Position;
}

/**
 * Describes a `<RequireAll>` or a `<RequireAny>`. A section's bare lines form a `<RequireAny>`, and `<RequireNone>`
 * is a negated one.
 */
export interface RequireGroup extends Placed {
  readonly kind: "all-of" | "any-of";
  readonly members: Requirement[];
  /** These bits are the methods that any member covers. */
  methods: number;
}

export type Requirement = RequireGroup | (Placed & Provider);

/** Returns every `Require` line in a requirement, at any depth. */
export function providersOf(requirement: Requirement): (Placed & Provider)[] {
  return "members" in requirement ? requirement.members.flatMap(providersOf) : [requirement];
}

export interface AccessRules {
  clients: ClientRules | undefined;
  /** `Satisfy any` holds for the methods with these bits. */
  satisfyAny: number;
  requirement: RequireGroup | undefined;
  forbidsKnownUsers: boolean;
  /** This is the position of the `SSLRequireSSL` in force, if there is one. */
  requiresTls: Position | undefined;
  /**
   * The limit is in bytes, and 0 means none. If it is undefined, the handler chooses: a back end takes more than a
   * file.
   */
  limitRequestBody: number | undefined;
  hostnameLookups: boolean;
}

export interface AccessMerging {
  /** These rules apply in addition to the inherited ones, and do not replace them. */
  furtherClients: ClientRules | undefined;
  /** Says how a section's requirement is combined with the inherited one. Without it, the section's replaces that. */
  authMerging: RequireGroup["kind"];
}

export const access: Feature<AccessRules, AccessMerging> = {
  defaults: {
    clients: undefined,
    satisfyAny: 0,
    requirement: undefined,
    forbidsKnownUsers: false,
    requiresTls: undefined,
    limitRequestBody: undefined,
    hostnameLookups: false,
  },
  merge({ requirement: above, clients: beneath }, { requirement: own, authMerging: kind, furtherClients }) {
    const merged = furtherClients ? { clients: { ...furtherClients, beneath } } : {};
    if (!above || !own || !kind) return merged;
    const methods = above.methods | own.methods;
    return { ...merged, requirement: { kind, members: [above, own], methods, isNegated: false, at: own.at } };
  },
};
