// Apache 2.4's matching, step by step, over a plain list and with no index. It shares no code with src/.
import { RECORDS } from "../support/random-vhosts.js";
import { fitsAlias, resolve } from "./literal-scan.js";

/** The random configurations put the main server's `Port`, if it has one, above every vhost. */
function addressSet({ addresses }, mainPort = "*") {
  return addresses.flatMap(({ host, port }) =>
    (["*", "_default_"].includes(host) ? ["*"] : resolve(host)).map((ip) => ({
      host,
      ip,
      port: port ?? (host === "*" ? "*" : mainPort),
    })),
  );
}

function nameOf({ name, addresses }, mainName) {
  if (name) return name;
  if (addresses.some(({ ip }) => ip === "*")) return mainName;
  return Object.keys(RECORDS).find((known) => RECORDS[known].includes(addresses[0].ip));
}

function vhostList(world) {
  return world.vhosts
    .map((written) => ({ ...written, addresses: addressSet(written, world.port) }))
    .filter(({ addresses }) => addresses.length > 0)
    .map((vhost, id) => ({ ...vhost, id, name: nameOf(vhost, world.name) }));
}

/** The vhosts that fit the connection most closely, each with just the addresses that do. */
function candidatesFor(world, local) {
  const vhosts = vhostList(world);
  for (const ip of [local.address, "*"]) {
    for (const port of [local.port, "*"]) {
      const fitting = vhosts
        .map((vhost) => ({
          ...vhost,
          addresses: vhost.addresses.filter((own) => own.ip === ip && own.port === port),
        }))
        .filter(({ addresses }) => addresses.length > 0);
      if (fitting.length > 0) return fitting;
    }
  }
  return [];
}

export function literalMatch24(world, { local, scheme, uri, host, path }) {
  const candidates = candidatesFor(world, local);
  const connection = candidates[0] ?? { ...world, id: "main" };
  const name = (scheme === "http" ? uri : host)?.name.toLowerCase().replace(/\.$/, "");
  const hasName = (server) => server.name === name || server.aliases.some((alias) => fitsAlias(alias, name));
  const hasPath = (vhost) =>
    vhost.path && `${path}/`.startsWith(vhost.path.replace(/\/?$/, "/")) && path.startsWith(vhost.path);
  const found =
    name === undefined
      ? candidates.find(hasPath)
      : (candidates.find(hasName) ??
        candidates.find(({ addresses }) => addresses.some((own) => own.host === name)));

  const fallback = (world.unmatched === "last-name-based" && candidates.at(-1)) || connection;
  const isRejected = world.unmatched === "reject" && !found && name !== undefined && !hasName(connection);
  return {
    connection: connection.id,
    server: (found ?? fallback).id,
    refusal: scheme === "ftp" ? 403 : isRejected ? 421 : undefined,
  };
}
