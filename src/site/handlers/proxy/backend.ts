// Turns a target and the rules in force into a `Backend`: the settings for a connection to it.
import type { Backend, BackendTls } from "../../../backend/backend.ts";
import { type ProxyOrigin, usesTls } from "../../../config/model/proxy.ts";
import type { Proxying, ProxyParameters, ProxyTls } from "../../../config/model/rules/proxy.ts";
import { formatPosition } from "../../../config/problem.ts";
import { parseAuthority } from "../../../http/authority.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";

/** A `Backend`, with everything that it was made from. */
interface CachedBackend {
  readonly origin: ProxyOrigin;
  readonly proxying: Proxying | undefined;
  readonly timeout: number;
  readonly serverName: string;
  readonly backend: Backend;
}

/** The latest `Backend` for each worker. Its pool is found faster when requests share the object. */
const latest = new WeakMap<ProxyParameters, CachedBackend>();

/**
 * Returns a target's settings. `retryMs` is the default for `retry=`. Outside a balancer it is 0, unlike in Apache,
 * because no other back end could respond meanwhile.
 */
export function backendOf(request: InternalRequest, target: ProxyTarget, retryMs = 0): Backend | Refusal {
  const { origin, parameters } = target;
  const { proxying } = request.rules;
  const { timeout } = request.server.settings;
  const serverName = usesTls(origin) ? nameToCheck(request, origin) : "";
  const known = latest.get(parameters);
  if (
    known?.origin === origin &&
    known.proxying === proxying &&
    known.timeout === timeout &&
    known.serverName === serverName
  )
    return known.backend;

  const tls = usesTls(origin) ? tlsOf(proxying?.tls, serverName, target) : undefined;
  if (tls instanceof Refusal) return tls;
  const timeoutMs = parameters.timeoutMs || proxying?.timeoutMs || timeout * 1000;
  const backend: Backend = {
    address: parameters.socket
      ? { path: parameters.socket }
      : (target.address ?? { host: origin.host, port: origin.port }),
    tls,
    timeoutMs,
    connectTimeoutMs: parameters.connectTimeoutMs || timeoutMs,
    // A connection that is kept holds one of a FastCGI pool's workers.
    reusesConnections: parameters.reusesConnections ?? origin.scheme !== "fcgi",
    ttlMs: parameters.ttlMs || undefined,
    retryMs: parameters.retryMs ?? retryMs,
  };
  if (!target.address) latest.set(parameters, { origin, proxying, timeout, serverName, backend });
  return backend;
}

/** Returns the name that the back end's certificate must have, which is the one in the `Host` that it gets. */
function nameToCheck({ rules, inputs, server }: InternalRequest, { host }: ProxyOrigin): string {
  if (!rules.proxying?.preservesHost) return host;
  return parseAuthority(inputs.header("host") ?? "")?.name ?? server.name;
}

function tlsOf(
  tls: ProxyTls | undefined,
  serverName: string,
  { url, at }: ProxyTarget,
): BackendTls | Refusal {
  if (tls?.faultAt) {
    const reason = `The line at ${formatPosition(tls.faultAt)} cannot be honoured, so ${url} is not asked`;
    return new Refusal(500, reason, [], { module: "proxy", at: tls.faultAt });
  }
  if (!tls?.isOn) return new Refusal(500, `${url} needs SSLProxyEngine On`, [], { module: "proxy", at });
  const { checksName, checksCommonName, client, minVersion, maxVersion } = tls;
  return {
    serverName,
    checksName:
      checksName || checksCommonName || (checksName === undefined && checksCommonName === undefined),
    checksDates: tls.checksDates ?? true,
    checksChain: tls.checksChain ?? false,
    ca: (tls.caFile ?? "") + (tls.caFolder ?? "") || undefined,
    clientCertificate: client && { cert: client.cert + (tls.clientChain ?? ""), key: client.key },
    minVersion,
    maxVersion,
    ciphers: [tls.cipherSuites, tls.ciphers].filter(Boolean).join(":") || undefined,
  };
}
