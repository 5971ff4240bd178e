import { asHost, formatEndpoint, parseSubnet } from "../../base/address.ts";
import { type Bytes, toText } from "../../base/bytes.ts";
import { escapeShell } from "../../base/escape.ts";
import type { Server } from "../../config/model/config.ts";
import type { Authority } from "../../http/request.ts";
import { misdirection, type Selection, selectCertificate } from "../../tls/selection.ts";
import { type Arrival, hasName, type Match } from "../../vhost/match.ts";
import { proxyProtocolTable } from "../../vhost/proxy-protocol.ts";
import { looksTrustworthy, sniFor } from "../words/certificates.ts";
import { keepInTime } from "./allowance.ts";
import type { SampleNames } from "./sample-names.ts";

/** A probe is a request that is put to the matcher, and can be shown as an example. */
export interface Probe {
  readonly arrival: Arrival;
  readonly host: Authority | undefined;
  readonly path: Bytes;
}

export const UNKNOWN_NAME = "unknown.invalid";

/** Returns a request for a name, with the port in `Host` that the matcher needs before it compares names. */
export function byName(arrival: Arrival, name: string): Probe {
  return { arrival, host: { name, port: arrival.scanPort ?? arrival.local.port }, path: "/" };
}

export function byPath(arrival: Arrival, path: Bytes): Probe {
  return { arrival, host: undefined, path };
}

/** Returns whether a path can be written in a request line. */
export function isSendable(path: Bytes): boolean {
  return !/[\0- ?#\x7f]/.test(path);
}

export function* byOwnPath(arrival: Arrival, { serverPath: path }: Server): Generator<Probe> {
  if (path === undefined || !isSendable(path)) return;
  if (!path.endsWith("/")) yield byPath(arrival, `${path}/`);
  yield byPath(arrival, path);
}

/** Yields requests that no vhost is likely to claim. If any request escapes every name and path, one of these does. */
export function* unclaimed(arrival: Arrival, sampleNames: SampleNames): Generator<Probe> {
  yield byPath(arrival, "/");
  for (const name of [UNKNOWN_NAME, ...sampleNames.of("*")]) yield byName(arrival, name);
}

/** Returns a request for a name that no alias fits, unless one fits every name. `*.invalid` would fit the usual one. */
export function byUnknownName(arrival: Arrival, sampleNames: SampleNames): Probe {
  const usual = byName(arrival, UNKNOWN_NAME);
  const isUnknown = (probe: Probe): boolean => {
    const { scan, server } = ask(probe);
    return scan !== "matched" && !hasName(server, probe.host?.name ?? "");
  };
  if (isUnknown(usual)) return usual;
  const others = [...sampleNames.of("*")].map((name) => byName(arrival, name));
  return others.find(isUnknown) ?? others.at(-1) ?? usual;
}

export function ask({ arrival, host, path }: Probe): Match {
  keepInTime();
  return arrival.match({ host, path });
}

/** Returns a probe's handshake on a TLS port. Its SNI name is the name in its `Host`. */
function handshakeOf({ arrival, host }: Probe): Selection | undefined {
  return arrival.isTls ? selectCertificate(arrival, sniFor(host?.name)) : undefined;
}

/** Returns the server that responds, or undefined if the request is refused before any server sees it. */
export function served(probe: Probe): Server | undefined {
  const match = ask(probe);
  return match.refusal || misdirection(probe.arrival, handshakeOf(probe), match) ? undefined : match.server;
}

export function reaches(probe: Probe, server: Server): boolean {
  return served(probe) === server;
}

export interface ExampleJson {
  readonly via: string;
  readonly host: string | null;
  readonly path: string;
}

export function exampleJson({ arrival, host, path }: Probe): ExampleJson {
  return {
    via: formatEndpoint(arrival.local),
    host: host ? host.name + (host.port === undefined ? "" : `:${host.port}`) : null,
    path: toText(path),
  };
}

export function curlCommand(probe: Probe): string {
  const { via, host, path } = exampleJson(probe);
  const { config, local, server } = probe.arrival;
  const isProxied = proxyProtocolTable(config).demandedBy(local, server, parseSubnet(local.address));
  const handshake = handshakeOf(probe);
  const isUntrusted = handshake && !looksTrustworthy(handshake, handshake.sni ?? asHost(local.address));
  const hostHeader = host ? ["-H", `Host: ${host}`] : ["--http1.0", "-H", "Host:"];
  // curl takes the SNI name from the URL alone.
  const url = `${handshake ? "https" : "http"}://${handshake?.sni ? host : via}${path}`;
  const flags = [
    ...(isProxied ? ["--haproxy-protocol"] : []),
    ...(isUntrusted ? ["-k"] : []),
    ...(/[[\]{}]/.test(url) ? ["-g"] : []),
    ...(path.includes("/.") ? ["--path-as-is"] : []),
    ...(handshake?.sni ? ["--connect-to", `::${via}`] : hostHeader),
  ];
  return ["curl", ...flags, url].map(escapeShell).join(" ");
}
