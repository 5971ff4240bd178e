import { asHost } from "../../base/address.ts";
import { toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import { remembered } from "../../base/remembered.ts";
import {
  ANY_PORT,
  type Config,
  type Server,
  type ServerKind,
  type VhostAddress,
} from "../../config/model/config.ts";
import { formatPosition, type PositionJson, positionJson } from "../../config/problem.ts";
import type { MatchedRequest } from "../../vhost/match.ts";

export interface ServerJson extends PositionJson {
  readonly name: string;
  readonly port: number;
  readonly kind: ServerKind;
  readonly documentRoot: string;
}

export function serverJson({ name, port, kind, at, settings }: Server): ServerJson {
  return {
    name,
    port,
    kind,
    ...positionJson(at),
    documentRoot: toText(settings.documentRoot),
  };
}

/** Returns where a server's files are: its `VirtualDocumentRoot` pattern, or else its document root. */
export function rootOf({ settings }: Server): string {
  return toText(settings.virtualRoot?.text ?? settings.documentRoot);
}

export function hasOwnRoot({ lines }: Server): boolean {
  return ["DocumentRoot", "VirtualDocumentRoot", "VirtualDocumentRootIP"].some((name) => lines.has(name));
}

/** Names a server for use in a sentence, such as "a.test (httpd.conf:12)". */
export function mention({ kind, name, at }: Server): string {
  return kind === "main" ? `the main server (${name})` : `${name} (${formatPosition(at)})`;
}

/** Returns the line where a server begins. It is always the same object, so that a finding can be traced to its server. */
const firstLine = remembered(({ at }: Server): Position => (at.line ? at : { file: at.file, line: 1 }));

/** Returns the position of a server's directive or, if it has none, the line where the server begins. */
export function lineOf(server: Server, directive: string): Position {
  return server.lines.get(directive) ?? firstLine(server);
}

export function formatAddress({ address, port }: Pick<VhostAddress, "address" | "port">): string {
  return `${asHost(address)}:${port === ANY_PORT ? "*" : port}`;
}

export function formatAddresses({ addresses }: Server, separator: string): string {
  return [...new Set(addresses.map(formatAddress))].join(separator);
}

export function describeMainAddresses({ main, mainAddresses }: Config): string {
  return mainAddresses.length > 0
    ? `${main.name} resolves to ${mainAddresses.join(" and ")}`
    : `${main.name} does not resolve`;
}

export function hostOutcome({ request, match: { hostName } }: MatchedRequest): string {
  if (!hostName) return "there is no host name";
  return `the host name is ${hostName.name}, from ${hostName === request.host ? "the Host header" : "the target"}`;
}

export const KIND_NAMES: Readonly<Record<ServerKind, string>> = {
  main: "main server",
  "name-based": "name-based",
  "ip-based": "IP-based",
  default: "_default_",
};
