// Decides which certificate a handshake gets, and which requests may then follow, for the server and for `explain`.

import { comparableHost, type Endpoint } from "../base/address.ts";
import { remembered } from "../base/remembered.ts";
import type { Config, Server } from "../config/model/config.ts";
import { dialectOf } from "../config/model/dialect.ts";
import type { Certificate, TlsPolicy, TlsSettings } from "../config/model/tls.ts";
import { type Arrival, type Match, serverForSni } from "../vhost/match.ts";
import { matcherFor } from "../vhost/matcher.ts";

/** A selection holds the server and the settings that a handshake uses. */
export interface Selection {
  readonly sni: string | undefined;
  /** This is the server that the SNI name matches. */
  readonly named: Server;
  /** The owner's certificate is shown. It is `named`, or the connection vhost if `named` has no certificate. */
  readonly owner: Server;
  readonly tls: TlsSettings;
  readonly policy: TlsPolicy;
}

/** Finds the connection vhost for a local address. The connection speaks TLS if that vhost does. */
export function arriveAt(config: Config, local: Endpoint): Arrival {
  const matcher = matcherFor(config);
  const plain = matcher.arrive(local, false);
  return plain.server.settings.tls ? matcher.arrive(local, true) : plain;
}

/** Chooses the certificate for an SNI name. Returns undefined if the connection vhost does not speak TLS. */
export function selectCertificate(arrival: Arrival, sni: string | undefined): Selection | undefined {
  const fallback = arrival.server.settings.tls;
  if (!fallback) return undefined;
  const named = serverForSni(arrival, sni);
  const { tls } = named.settings;
  if (!tls) return { sni, named, owner: arrival.server, tls: fallback, policy: fallback.policy };
  return { sni, named, owner: named, tls, policy: policiesUnder(fallback.policy)(tls) };
}

/**
 * Combines the connection vhost's policy with a named server's.
 * As in Apache, the connection vhost gives the sessions' lifetime, and the versions if the named server has none.
 * Either of the two can impose the order of ciphers, or turn tickets off.
 */
const policiesUnder = remembered(
  ({ minVersion, maxVersion, sessionTimeout, honorsCipherOrder, issuesTickets }: TlsPolicy) =>
    remembered(
      ({ policy, hasProtocolLine }: TlsSettings): TlsPolicy => ({
        ...policy,
        ...(!hasProtocolLine && { minVersion, maxVersion }),
        sessionTimeout,
        honorsCipherOrder: honorsCipherOrder || policy.honorsCipherOrder,
        issuesTickets: issuesTickets && policy.issuesTickets,
      }),
    ),
);

/** These are the parts of a policy that can refuse a client. */
const DEMANDS = ["minVersion", "maxVersion", "ciphers", "cipherSuites", "groups"] as const;

/**
 * Says how a request's server, `tls`, differs from the one that the handshake was for, in words that follow "has". A
 * client must not bypass a site's demands by naming another site in the handshake.
 */
function unmetBy(shown: TlsSettings, tls: TlsSettings | undefined): string | undefined {
  if (!tls) return "none";
  if (tls.identity !== shown.identity) return "another";
  if (tls.clientVerification?.identity !== shown.clientVerification?.identity)
    return "other rules for client certificates";
  return DEMANDS.some((key) => tls.policy[key] !== shown.policy[key])
    ? "other versions or ciphers"
    : undefined;
}

/** A misdirection refuses a request that came over the wrong connection. The response uses none of the server's files. */
export interface Misdirection {
  readonly status: 400 | 403 | 421;
  /** The reason goes to the error log and `explain`. */
  readonly reason: string;
  /** The message goes to the client. */
  readonly message: string;
  /** If it is set, the response gets this server's headers and logs, and not the matched server's. */
  readonly server?: Server;
}

const PLAIN_ON_TLS_PORT: Misdirection = {
  status: 400,
  reason: "Plain HTTP was sent to a port that speaks TLS",
  message: "This port speaks HTTPS, and the request came in plain HTTP. Begin the URL with https://.",
};

/** Checks that a request may reach its server over this connection. `selection` is undefined on a plain one. */
export function misdirection(
  arrival: Arrival,
  selection: Selection | undefined,
  { server, hostName }: Pick<Match, "server" | "hostName">,
): Misdirection | undefined {
  const { tls } = server.settings;
  if (!selection) {
    if (arrival.server.settings.tls) return { ...PLAIN_ON_TLS_PORT, server: arrival.server };
    if (!tls) return undefined;
    const reason = `${server.name} has SSLEngine on, but the connection is plain, as ${arrival.server.name} decides`;
    return { status: 421, reason, message: "This site is served only over HTTPS." };
  }
  const { sni, named, owner } = selection;
  if (sni !== undefined && !hostName) {
    const reason = `The handshake named ${sni}, but the request has no Host`;
    return { status: 400, reason, message: "The request needs a Host header." };
  }
  const isChosenByName = server.kind === "name-based" || dialectOf(arrival.config).scansAllVhosts;
  if (sni === undefined && isChosenByName && (tls?.requiresSni || selection.tls.requiresSni)) {
    const reason = "The handshake has no SNI name, and SSLStrictSNIVHostCheck is on";
    return { status: 403, reason, message: "The client must name the site in the TLS handshake (SNI)." };
  }
  const unmet = server === named ? undefined : unmetBy(selection.tls, tls);
  if (!unmet) return undefined;
  return {
    status: 421,
    reason:
      `The handshake, with ${sni === undefined ? "no SNI name" : `the SNI name ${sni}`}, had the certificate of ${owner.name}, ` +
      `but the request for ${hostName?.name ?? "no name"} goes to ${server.name}, which has ${unmet}`,
    message: "This site needs a connection of its own, with its name in the TLS handshake (SNI).",
  };
}

/** Returns whether browsers accept the certificate for a name. A `*` stands for one whole label. */
export function covers({ names }: Certificate, host: string): boolean {
  const name = comparableHost(host);
  return (
    names.includes(name) || (!/^[\d.]+$/.test(name) && names.includes(name.replace(/^[^.]+(?=\.)/, "*")))
  );
}
