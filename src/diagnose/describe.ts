import { asHost } from "../base/address.ts";
import { toText } from "../base/bytes.ts";
import {
  ANY_PORT,
  type Config,
  type Server,
  type ServerKind,
  type VhostAddress,
} from "../config/model/config.ts";
import { formatPosition, type Position } from "../config/problem.ts";

export interface ServerJson {
  readonly name: string;
  readonly port: number;
  readonly kind: ServerKind;
  readonly file: string;
  readonly line: number | null;
  readonly documentRoot: string;
}

export function serverJson({ name, port, kind, at, settings }: Server): ServerJson {
  return {
    name,
    port,
    kind,
    file: at.file,
    line: at.line || null,
    documentRoot: toText(settings.documentRoot),
  };
}

/** A server within a sentence. */
export function mention({ kind, name, at }: Server): string {
  return kind === "main" ? `the main server (${name})` : `${name} (${formatPosition(at)})`;
}

/** Where a server's directive stands; failing that, where the server begins. */
export function lineOf({ lines, at }: Server, directive: string): Position {
  return lines.get(directive) ?? { file: at.file, line: at.line || 1 };
}

export function formatAddress({ address, port }: Pick<VhostAddress, "address" | "port">): string {
  return `${asHost(address)}:${port === ANY_PORT ? "*" : port}`;
}

export function describeMainAddresses({ main, mainAddresses }: Config): string {
  return mainAddresses.length > 0
    ? `${main.name} resolves to ${mainAddresses.join(" and ")}`
    : `${main.name} does not resolve`;
}

/** Why a server is of its kind. */
export function whyKind(server: Server, config: Config): string {
  const { main, mainAddresses } = config;
  const shared = server.addresses.find(({ address }) => mainAddresses.includes(address));
  if (server.kind === "main") return describeMainAddresses(config);
  if (server.kind === "default") return "it takes the connections that no IP-based vhost has";
  if (!shared) return `none of its addresses is the main server's: ${describeMainAddresses(config)}`;
  if (server.kind === "name-based")
    return `${shared.address} is the main server's address, and the ports agree`;
  const port = server.port === main.port ? shared.port : server.port;
  return `${shared.address} is the main server's address, but port ${port} is not its Port, ${main.port}`;
}

export const KIND_NAMES: Readonly<Record<ServerKind, string>> = {
  main: "main server",
  "name-based": "name-based",
  "ip-based": "IP-based",
  default: "_default_",
};
