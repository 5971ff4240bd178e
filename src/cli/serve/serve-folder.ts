// `vhostd serve`: from flags to a generated configuration, which is then served like any other.

import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { asHost, canonicalAddress, formatEndpoint } from "../../base/address.ts";
import { describeError, Failure } from "../../base/errors.ts";
import { formatPosition } from "../../config/problem.ts";
import { isWildcardAddress } from "../../config/settle/listens.ts";
import { formatOrigin } from "../../vhost/origin.ts";
import type { Flags } from "../arguments.ts";
import { painter, print } from "../output.ts";
import { UsageError } from "../usage.ts";
import { type FolderOptions, type FolderSite, folderConfig } from "./folder-config.ts";
import { readProxyOptions } from "./proxy-config.ts";
import { start } from "./serve.ts";
import { holdSignals } from "./signals.ts";

const MOST_URLS = 20;
const HOST_NAME = /^[a-z\d][\w-]*(\.[\w-]+)*$/i;

export async function serveFolder(written: string | undefined, flags: Flags): Promise<number> {
  const options = readOptions(written, flags);
  const text = folderConfig(options);
  if (flags.print) {
    print(text.trimEnd());
    return 0;
  }
  const source = { root: options.folder, file: "/(vhostd serve --print)", text, env: {} };
  try {
    await start({ single: true }, source, holdSignals());
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    // The line of a file that the user has not seen would only puzzle.
    const file = formatPosition({ file: source.file, line: 0 });
    const lines = error.message.split("\n");
    throw new Failure(
      lines.map((line) => (line.startsWith(file) ? line.slice(line.indexOf(": ") + 2) : line)).join("\n"),
    );
  }
  announce(options);
  // From here on, only a signal ends the process.
  return new Promise(() => undefined);
}

function readOptions(written: string | undefined, flags: Flags): FolderOptions {
  const { port = "8080", bind = "localhost", cert, key } = flags;
  if (!/^[1-9]\d*$/.test(port) || Number(port) > 65535)
    throw new UsageError(`--port takes a number from 1 to 65535, not "${port}"`);
  const address = bind === "localhost" ? "127.0.0.1" : canonicalAddress(bind.replace(/^\[(.*)\]$/, "$1"));
  if (!address)
    throw new UsageError(`--bind takes an IP address, such as 0.0.0.0 for every one, not "${bind}"`);
  if ((cert === undefined) !== (key === undefined))
    throw new UsageError("--cert and --key go together. If one file holds both, name it twice");
  if (`${cert}${key}`.includes("-----BEGIN"))
    throw new UsageError("--cert and --key take the names of files");
  const folder = resolve(written ?? ".");
  const entries = listFolder(folder);
  const tls =
    cert === undefined || key === undefined ? undefined : { certificate: resolve(cert), key: resolve(key) };
  return {
    folder,
    address,
    port: Number(port),
    php: flags.php?.replace(/^unix:(.+)/s, (_, path) => `unix:${resolve(path)}`),
    proxy: readProxyOptions(flags, written !== undefined),
    isSpa: flags.spa ?? false,
    lists: flags.list ?? false,
    sites: flags.sites ? findSites(folder, entries, tls !== undefined) : undefined,
    tls,
    isPortable: flags.print ?? false,
  };
}

function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch (error) {
    throw new Failure(`Cannot serve the folder ${folder}: ${describeError(error)}.`);
  }
}

/** A certificate would not cover `NAME.localhost`, so with TLS there are no aliases. */
function findSites(folder: string, entries: readonly string[], isTls: boolean): FolderSite[] {
  const names = entries.filter((name) => HOST_NAME.test(name) && isFolder(join(folder, name)));
  const taken = new Set(names.map((name) => name.toLowerCase()));
  return names.map((name) => {
    const alias = `${name.toLowerCase()}.localhost`;
    const needsAlias = !isTls && !/(^|\.)localhost$/i.test(name) && !taken.has(alias);
    return { name, alias: needsAlias ? alias : undefined };
  });
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function announce({ folder, address, port, proxy, sites, tls }: FolderOptions): void {
  const paint = painter(process.stdout);
  const url = (name: string): string =>
    paint(`${formatOrigin({ scheme: tls ? "https" : "http", name, port })}/`, "cyan");
  const isOpen = isWildcardAddress(address);
  const host = isOpen || address === "127.0.0.1" ? "localhost" : asHost(address);
  const name = paint(proxy ? `${proxy.hasFiles ? `${folder}, and then ` : ""}${proxy.url}` : folder, "bold");
  if (sites) {
    print([
      `Serving each subfolder of ${name} as the site of its name, on ${formatEndpoint({ address, port })}`,
      ...sites.slice(0, MOST_URLS).map((site) => `  ${url(site.alias ?? site.name)}`),
      ...(sites.length > MOST_URLS ? [`  and ${sites.length - MOST_URLS} more`] : []),
    ]);
  } else {
    print(`Serving ${name} at ${url(host)}${isOpen ? " and on every other address" : ""}`);
  }
}
