// Says how each vhost fared with one request, and what would have let it win.
import { comparableHost, formatEndpoint } from "../../../base/address.ts";
import { isSegmentPrefix } from "../../../base/paths.ts";
import type { Server } from "../../../config/model/config.ts";
import { type Candidates, candidatesAt, candidatesOf } from "../../../vhost/apache-2.4/candidates.ts";
import type { MatchedRequest } from "../../../vhost/match.ts";
import { type Claim, nameClaim, pathClaim } from "../../probes/claims.ts";
import { fits } from "../../probes/places.ts";
import { formatAddress, formatAddresses, mention } from "../../words/servers.ts";
import type { VhostVerdict } from "../explainer.ts";

export function verdict(vhost: Server, matched: MatchedRequest): VhostVerdict {
  const { arrival, match } = matched;
  const candidates = candidatesAt(arrival.config, arrival.local);
  const claim = claimOf(vhost, matched);
  if (!candidates || !candidatesOf(arrival.config, vhost).includes(candidates)) {
    const hider = vhost.addresses.some((own) => fits(own, arrival.local)) ? candidates : undefined;
    // A name's vhost on port 80 has not lost to its twin on port 443.
    const hasLost =
      claim?.isOwn && !(match.scan === "matched" && claimOf(match.server, matched)?.by === claim.by);
    return {
      vhost,
      verdict: "out of reach",
      why: hider ? `${formatAddress(hider)} is a closer fit` : `it is on ${formatAddresses(vhost, " ")}`,
      advice: hasLost ? adviseOnAddress(vhost, hider, matched) : undefined,
    };
  }
  if (match.scan === "matched" && vhost === match.server)
    return { vhost, verdict: "matched", why: `by ${claim?.line}`, advice: undefined };
  if (claim && match.scan === "matched" && counts(claim, vhost, candidates, matched))
    return outranked(vhost, claim, match.server);
  return {
    vhost,
    verdict: "no match",
    why: vhost === match.server ? "but it is the default" : "",
    advice: undefined,
  };
}

function claimOf(vhost: Server, { request, match: { hostName } }: MatchedRequest): Claim | undefined {
  if (hostName) return nameClaim(vhost, hostName.name);
  const { serverPath } = vhost;
  return serverPath !== undefined && isSegmentPrefix(serverPath, request.path) ? pathClaim(vhost) : undefined;
}

/**
 * Returns whether a claim counts here. A name in the `<VirtualHost>` line counts only for the address that it stands
 * for.
 */
function counts(
  { by }: Claim,
  vhost: Server,
  { address, port }: Candidates,
  { match }: MatchedRequest,
): boolean {
  const name = comparableHost(match.hostName?.name ?? "");
  return (
    by !== "<VirtualHost>" ||
    vhost.addresses.some(
      (own) => own.address === address && own.port === port && comparableHost(own.written) === name,
    )
  );
}

function outranked(vhost: Server, { isOwn }: Claim, winner: Server): VhostVerdict {
  const isEarlier = winner.order < vhost.order;
  const advice = isEarlier
    ? `${mention(winner)} matches too, and stands earlier. Move this vhost above that one, or narrow what that one matches.`
    : `${mention(winner)} has it as a name or an alias, which counts before a <VirtualHost> line. Add it to this vhost's ServerAlias.`;
  const why = isEarlier ? "but the earliest wins" : "but names count before <VirtualHost> lines";
  return { vhost, verdict: "also matched", why, advice: isOwn ? advice : undefined };
}

function adviseOnAddress(vhost: Server, hider: Candidates | undefined, { arrival }: MatchedRequest): string {
  if (hider) {
    const closer = formatAddress(hider);
    return `${mention(hider.vhosts[0])} has ${closer}, which hides the vhosts that fit less closely. Add ${closer} to this vhost's <VirtualHost> line, or give both the same address.`;
  }
  const here = formatAddress(candidatesAt(arrival.config, arrival.local) ?? arrival.local);
  return `It has no address that fits ${formatEndpoint(arrival.local)}. Connect to ${formatAddresses(vhost, " or ")}, or add ${here} to its <VirtualHost> line.`;
}
