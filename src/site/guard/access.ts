import { toText } from "../../base/bytes.ts";
import type { ClientName, Lookups } from "../../dns/lookups.ts";
import type { RequestContext } from "../context.ts";
import type { Resource } from "../map/resource.ts";
import { Refusal } from "../refusal.ts";
import { admitsClient, namesDomains } from "./allow-deny.ts";
import type { Hasher } from "./passwords/hasher.ts";
import { Passwords } from "./passwords/passwords.ts";

/** Undefined lets the request in. A promise is for a lookup or a hash: ask again when it has settled. */
export type Decision = Refusal | Promise<void> | undefined;

/** The rules that depend on who asks. They run for every request, whether or not its response is cached. */
export class Access {
  private readonly lookups: Lookups;
  private readonly passwords: Passwords;

  constructor(lookups: Lookups, hasher: Hasher) {
    this.lookups = lookups;
    this.passwords = new Passwords(hasher);
  }

  /** `method` is one of the bits in `METHODS`. */
  check(context: RequestContext, resource: Resource, method: number): Decision {
    const { rules } = resource;
    const { clients } = rules;
    if (!context.client.identity && (rules.hostnameLookups || (clients && namesDomains(clients)))) {
      const identifying = this.identify(context);
      if (identifying) return identifying;
    }
    if (resource.kind === "unreachable") return resource.refusal;
    const isAdmitted = !clients || admitsClient(clients, context, method);
    if (isAdmitted && (rules.requirements.length === 0 || rules.satisfy === "any")) return undefined;

    const requirements = rules.requirements.filter(({ methods }) => methods & method);
    if (!isAdmitted && (rules.satisfy === "all" || requirements.length === 0)) {
      return new Refusal(
        403,
        `order, allow and deny refuse ${context.client.address} for ${toText(resource.filename ?? "")}`,
      );
    }
    return requirements.length > 0 ? this.passwords.check(context, rules, requirements) : undefined;
  }

  private identify({ client }: RequestContext): Promise<void> | undefined {
    const remember = (identity: ClientName): undefined => {
      client.identity = identity;
    };
    const identity = this.lookups.clientName(client.address);
    return identity instanceof Promise ? identity.then(remember) : remember(identity);
  }
}
