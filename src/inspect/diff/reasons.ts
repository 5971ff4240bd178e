import { nameClaim, pathClaim } from "../probes/claims.ts";
import { fits } from "../probes/places.ts";
import { ask, type Probe, served } from "../probes/probe.ts";
import { explainerOf } from "../rule-sets/explainers.ts";

export interface Reason {
  readonly text: string;
  /** The kind is equal for reasons that differ only in their names and addresses. */
  readonly kind: string;
}

/** Says why a request goes where it does, in a clause or two. `explain` has the whole story. */
export function reasonFor(probe: Probe): Reason {
  const { arrival, host } = probe;
  const { server, rule, scan, refusal } = ask(probe);
  if (rule === "UnmatchedHost") {
    const text = `by UnmatchedHost ${arrival.config.unmatchedHost}, as no vhost there fits`;
    return { kind: `${rule} ${refusal}`, text };
  }
  if (!served(probe)) {
    const text = `as ${server.name} is not served with this connection's protocol or certificate`;
    return { kind: "misdirected", text };
  }
  if (scan === "matched") {
    const claim = host ? nameClaim(server, host.name) : pathClaim(server);
    const crossing = server.addresses.some((own) => fits(own, arrival.local))
      ? ""
      : ", through an address that is not its own";
    return { kind: `${claim?.by}${crossing}`, text: `by ${claim?.line}${crossing}` };
  }
  const cause = scan === "port differs" ? `, since names count only with port ${arrival.scanPort}` : "";
  return {
    kind: `${scan} ${arrival.reason}`,
    text: `by default${cause}: ${explainerOf(arrival.config).whyConnection(arrival)}`,
  };
}
