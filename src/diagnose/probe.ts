import { formatEndpoint } from "../base/address.ts";
import { type Bytes, toText } from "../base/bytes.ts";
import { escapeShell } from "../base/escape.ts";
import type { Authority } from "../http/request.ts";
import type { Arrival, Match } from "../vhost/match.ts";

/** A request that is put to the matcher, and can be shown as an example. */
export interface Probe {
  readonly arrival: Arrival;
  readonly host: Authority | undefined;
  readonly path: Bytes;
}

/** Asks for a name on the one port that lets a scan run. */
export function byName(arrival: Arrival, name: string): Probe {
  return { arrival, host: { name, port: arrival.server.port }, path: "/" };
}

export function byPath(arrival: Arrival, path: Bytes): Probe {
  return { arrival, host: undefined, path };
}

export function ask({ arrival, host, path }: Probe): Match {
  return arrival.match({ host, path });
}

export interface ExampleJson {
  readonly via: string;
  readonly host: string | null;
  readonly path: string;
}

export function exampleJson({ arrival, host, path }: Probe): ExampleJson {
  return {
    via: formatEndpoint(arrival.local),
    host: host ? `${host.name}:${host.port}` : null,
    path: toText(path),
  };
}

export function curlCommand(probe: Probe): string {
  const { via, host, path } = exampleJson(probe);
  const url = `http://${via}${path}`;
  const flags = [
    ...(/[[\]{}]/.test(url) ? ["-g"] : []),
    ...(path.includes("/.") ? ["--path-as-is"] : []),
    ...(host ? ["-H", `Host: ${host}`] : ["--http1.0", "-H", "Host:"]),
  ];
  return ["curl", ...flags, url].map(escapeShell).join(" ");
}
