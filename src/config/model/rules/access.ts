// Who may have a file: `order`, `allow` and `deny`, and `Require`.

import type { Subnet } from "../../../base/address.ts";
import type { Position } from "../../../base/position.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

/** A rule that `<Limit>` can confine. `methods` is a set of the bits in `METHODS`. */
interface Limited {
  readonly methods: number;
}

export type ClientPattern =
  | { readonly kind: "all" }
  | { readonly kind: "subnet"; readonly subnet: Subnet }
  | { readonly kind: "domain"; readonly domain: string }
  | { readonly kind: "env"; readonly name: string; readonly isSet: boolean };

export type Order = "deny,allow" | "allow,deny" | "mutual-failure";

export interface ClientRules {
  /** Of the section's first such line. */
  readonly at: Position;
  readonly orders: (Limited & { readonly order: Order })[];
  readonly allow: (Limited & ClientPattern)[];
  readonly deny: (Limited & ClientPattern & { readonly at: Position })[];
  /** Rules that must admit the client too. */
  readonly beneath?: ClientRules | undefined;
}

/** What one `Require` line asks for. */
export type Provider =
  | { readonly kind: "client"; readonly patterns: readonly ClientPattern[] }
  | { readonly kind: "local" | "ssl" }
  | { readonly kind: "method"; readonly allowed: number }
  /** `wantsUser` is whether it reads `REMOTE_USER`, so that a password could change it. */
  | { readonly kind: "expr"; readonly condition: Condition; readonly wantsUser: boolean }
  | {
      readonly kind: "valid-user" | "user" | "group";
      readonly names: readonly string[];
      /** If the names have variables in them. */
      readonly computed?: Text | undefined;
    };

interface Placed extends Limited {
  readonly isNegated: boolean;
  readonly at: Position;
}

/** A `<RequireAll>` or a `<RequireAny>`. A section's own lines are the latter, and `<RequireNone>` is its negation. */
export interface RequireGroup extends Placed {
  readonly kind: "all-of" | "any-of";
  readonly members: Requirement[];
  /** Those that any member covers. */
  methods: number;
}

export type Requirement = RequireGroup | (Placed & Provider);

/** Every `Require` line in a requirement. */
export function providersOf(requirement: Requirement): (Placed & Provider)[] {
  return "members" in requirement ? requirement.members.flatMap(providersOf) : [requirement];
}

export interface AccessRules {
  clients: ClientRules | undefined;
  /** The methods for which `Satisfy any` holds. */
  satisfyAny: number;
  requirement: RequireGroup | undefined;
  forbidsKnownUsers: boolean;
  /** `SSLRequireSSL`, by where it stands. */
  requiresTls: Position | undefined;
  /** Bytes, or 0 for no limit here. */
  /** Undefined leaves it to the handler: a back end takes more than a file. */
  limitRequestBody: number | undefined;
  hostnameLookups: boolean;
}

export interface AccessMerging {
  /** Lines that hold beside those beneath, and do not replace them. */
  furtherClients: ClientRules | undefined;
  /** How a section's requirement joins the one beneath, if it does not replace it. */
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
