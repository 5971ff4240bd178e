// The manual page, step by step, over a plain list and with no index. It shares no code with src/.
import { RECORDS } from "../support/random-vhosts.js";

export function resolve(host) {
  if (host === "[::1]") return ["::1"];
  return /^[\d.]+$/.test(host) ? [host] : (RECORDS[host.toLowerCase()] ?? []);
}

export function fitsAlias(alias, name) {
  return new RegExp(`^${alias.replaceAll(".", "\\.").replaceAll("*", ".*").replaceAll("?", ".")}$`).test(
    name,
  );
}

/** The main server, then the vhosts in reverse file order. */
function serverList(world) {
  const main = { ...world, id: "main", addresses: resolve(world.name).map((ip) => ({ ip })) };
  const vhosts = world.vhosts
    .map((written) => ({
      ...written,
      addresses: written.addresses.flatMap(({ host, port = world.port }) =>
        (host === "*" || host === "_default_" ? [host] : resolve(host)).map((ip) => ({ host, ip, port })),
      ),
    }))
    .filter(({ addresses }) => addresses.length > 0)
    .map((vhost, id) => {
      const [first] = vhost.addresses;
      const port = vhost.port ?? (first.port === "*" ? main.port : first.port);
      const overlap = vhost.addresses.filter(({ ip }) => main.addresses.some((own) => own.ip === ip));
      const isNameBased =
        world.rules === "1.2.2"
          ? overlap.length > 0 && port === main.port
          : overlap.some((each) => [main.port, "*"].includes(each.port)) &&
            (vhost.port ?? main.port) === main.port;
      return { ...vhost, id, port, isNameBased };
    });
  return [main, ...vhosts.reverse()];
}

function has(vhost, ips, port) {
  return vhost.addresses.some((address) => ips.includes(address.ip) && [port, "*"].includes(address.port));
}

function findVirtualServer([main, ...vhosts], local) {
  return (
    vhosts.find((vhost) => !vhost.isNameBased && has(vhost, [local.address, "*"], local.port)) ??
    vhosts.findLast((vhost) => has(vhost, ["_default_"], local.port)) ??
    main
  );
}

export function literalMatch12(world, { local, scheme, uri, host, path }) {
  const isManual = world.rules === "manual";
  const list = serverList(world);
  const connection = findVirtualServer(list, local);
  const impliedPort = isManual ? connection.port : 80;

  // check_fulluri, parse_uri and read_request
  let isProxy = scheme !== undefined;
  let matchUndoesProxy = false;
  let asked = host;
  if (scheme === "http" && (uri.port ?? impliedPort) === connection.port) {
    const ours = [local.address, ...(isManual ? connection.addresses.map(({ ip }) => ip) : [])];
    const isLocal =
      uri.name.toLowerCase() === connection.name || resolve(uri.name).some((ip) => ours.includes(ip));
    if (isLocal) isProxy = isManual && path.startsWith("/ftp:");
    if (isLocal || !isManual) asked = { name: uri.name };
    matchUndoesProxy = !isLocal && !isManual;
  }

  // check_hostalias or check_serverpath
  const name = asked?.name.toLowerCase().replace(/\.$/, "");
  const port = asked?.port ?? impliedPort;
  const scans = !asked || port === connection.port;
  let found;
  for (const vhost of scans ? list.slice(list.indexOf(connection) + 1) : []) {
    if (!world.crosses && !vhost.isNameBased && !has(vhost, [local.address, "*", "_default_"], local.port))
      continue;
    if (asked) {
      if (name === vhost.name && port === vhost.port) found = vhost;
      if (vhost.addresses.some((address) => address.host === name && [port, "*"].includes(address.port)))
        found = vhost;
      if (vhost.aliases.some((alias) => fitsAlias(alias, name))) found = vhost;
    } else if (vhost.path && path.startsWith(vhost.path)) {
      if (isManual || vhost.path.endsWith("/") || [undefined, "/"].includes(path[vhost.path.length]))
        found = vhost;
    }
  }
  if (found && matchUndoesProxy) isProxy = false;

  let isRejected = false;
  if (scans && !found && connection.id === "main") {
    if (world.unmatched === "last-name-based") found = list.find((vhost) => vhost.isNameBased);
    const isMains = asked && [world.name, ...world.aliases].some((alias) => fitsAlias(alias, name));
    isRejected = world.unmatched === "reject" && asked && !isMains;
  }
  return {
    connection: connection.id,
    server: (found ?? connection).id,
    refusal: isProxy ? 403 : isRejected ? 421 : undefined,
  };
}
