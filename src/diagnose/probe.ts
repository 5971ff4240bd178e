import { formatEndpoint, parseSubnet } from "../base/address.ts";
import { type Bytes, toText } from "../base/bytes.ts";
import { escapeShell } from "../base/escape.ts";
import type { Server } from "../config/model/config.ts";
import type { Authority } from "../http/request.ts";
import type { Arrival, Match } from "../vhost/match.ts";
import { proxyProtocolTable } from "../vhost/proxy-protocol.ts";
import type { Witnesses } from "./witnesses.ts";

/** A request that is put to the matcher, and can be shown as an example. */
export interface Probe {
  readonly arrival: Arrival;
  readonly host: Authority | undefined;
  readonly path: Bytes;
}

export const UNKNOWN_NAME = "unknown.invalid";

/** Asks for a name, on the port that lets it count. */
export function byName(arrival: Arrival, name: string): Probe {
  return { arrival, host: { name, port: arrival.scanPort ?? arrival.local.port }, path: "/" };
}

export function byPath(arrival: Arrival, path: Bytes): Probe {
  return { arrival, host: undefined, path };
}

/** Whether a request line can hold it as a path. */
export function isSendable(path: Bytes): boolean {
  return !/[\0- ?#\x7f]/.test(path);
}

export function* byOwnPath(arrival: Arrival, { serverPath: path }: Server): Generator<Probe> {
  if (path === undefined || !isSendable(path)) return;
  if (!path.endsWith("/")) yield byPath(arrival, `${path}/`);
  yield byPath(arrival, path);
}

/** If any request escapes every vhost's names and paths, one of these does. */
export function* unclaimed(arrival: Arrival, witnesses: Witnesses): Generator<Probe> {
  yield byPath(arrival, "/");
  for (const name of [UNKNOWN_NAME, ...witnesses.of("*")]) yield byName(arrival, name);
}

export function ask({ arrival, host, path }: Probe): Match {
  return arrival.match({ host, path });
}

export function reaches(probe: Probe, server: Server): boolean {
  const match = ask(probe);
  return match.server === server && !match.refusal;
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
  const url = `http://${via}${path}`;
  const { config, local, server } = probe.arrival;
  const isProxied = proxyProtocolTable(config).demandedBy(local, server, parseSubnet(local.address));
  const flags = [
    ...(isProxied ? ["--haproxy-protocol"] : []),
    ...(/[[\]{}]/.test(url) ? ["-g"] : []),
    ...(path.includes("/.") ? ["--path-as-is"] : []),
    ...(host ? ["-H", `Host: ${host}`] : ["--http1.0", "-H", "Host:"]),
  ];
  return ["curl", ...flags, url].map(escapeShell).join(" ");
}
