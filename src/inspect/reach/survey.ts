import { addressInHost } from "../../base/address.ts";
import { toText } from "../../base/bytes.ts";
import { allServers, type Config, type Server } from "../../config/model/config.ts";
import { virtualFolder } from "../../site/map/virtual-root.ts";
import type { Arrival, Match } from "../../vhost/match.ts";
import { selfOrigin } from "../../vhost/origin.ts";
import { ask, byUnknownName, type Probe } from "../probes/probe.ts";
import { Reach } from "./reach.ts";

/** A survey holds what `-S` shows. */
export interface Survey {
  readonly config: Config;
  readonly servers: readonly { readonly server: Server; readonly example: Probe | undefined }[];
  /** The fallbacks say, for each local address, which server gets an unknown name. */
  readonly fallbacks: readonly {
    readonly arrival: Arrival;
    readonly isOther: boolean;
    readonly match: Match;
  }[];
}

export function survey(config: Config): Survey {
  const reach = new Reach(config);
  const { all, otherAddress } = reach.places;
  const listened = new Set([...config.listens.map(({ address }) => address), ...config.mainAddresses]);
  return {
    config,
    servers: allServers(config).map((server) => ({ server, example: reach.example(server) })),
    fallbacks: all.map((arrival) => ({
      arrival,
      isOther: arrival.local.address === otherAddress && !listened.has(otherAddress),
      match: ask(byUnknownName(arrival, reach.sampleNames)),
    })),
  };
}

/** Returns a server's `VirtualDocumentRoot` pattern, if it has one, and the folder that it gives for a request. */
export function virtualRootOf(
  server: Server,
  example: Probe | undefined,
): { pattern: string; folder: string | null } | undefined {
  const { virtualRoot } = server.settings;
  if (!virtualRoot) return undefined;
  const pattern = toText(virtualRoot.text);
  if (!example) return { pattern, folder: null };
  const { arrival, host } = example;
  const { name, port } = selfOrigin(server, host, server.lookupDefaults.usesCanonicalName, arrival.isTls);
  const key = virtualRoot.of === "name" ? (addressInHost(name) ?? name) : arrival.local.address;
  const folder = virtualFolder(virtualRoot, key, port);
  return { pattern, folder: folder === undefined ? null : toText(folder) };
}
