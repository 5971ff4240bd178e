// Runs `vhostd serve`, which generates a configuration from its flags and serves that like any other.

import { existsSync, readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { canonicalAddress } from "../../base/address.ts";
import { describeError, Failure } from "../../base/errors.ts";
import { ANY_ADDRESS, type Config } from "../../config/model/config.ts";
import { formatPosition } from "../../config/problem.ts";
import { isWildcardAddress } from "../../config/settle/listens.ts";
import { listening } from "../../daemon/supervisor.ts";
import type { Flags } from "../arguments.ts";
import { painter, print, printError } from "../output.ts";
import { UsageError } from "../usage.ts";
import { exampleUrls } from "./example-urls.ts";
import { appFile, type FolderOptions, type FolderSite, folderConfig } from "./folder-config.ts";
import { readProxyOptions } from "./proxy-config.ts";
import { readPublicOptions } from "./public-config.ts";
import { start } from "./serve.ts";
import { holdSignals } from "./signals.ts";

const MAX_URLS = 20;
const HOST_NAME = /^[a-z\d][\w-]*(\.[\w-]+)*$/i;

export async function serveFolder(written: string | undefined, flags: Flags): Promise<number> {
  const options = readOptions(written, flags);
  const text = folderConfig(options);
  if (flags.print) {
    print(text.trimEnd());
    return 0;
  }
  const source = { root: options.folder, file: "/(vhostd serve --print)", text, env: {} };
  let config: Config;
  try {
    // With `--domain` there are workers, so that the primary stays root and can write the certificate store.
    ({ config } = await start({ single: !options.domains }, source, holdSignals()));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    // The user has not seen the generated configuration, so errors lose their positions in it.
    const file = formatPosition({ file: source.file, line: 0 });
    const lines = error.message.split("\n");
    throw new Failure(
      lines.map((line) => (line.startsWith(file) ? line.slice(line.indexOf(": ") + 2) : line)).join("\n"),
    );
  }
  await announce(options, config);
  warnOfMissingApp(options);
  // From here on, only a signal ends the process.
  return new Promise(() => undefined);
}

function readPort(flag: string, word: string): number {
  if (/^(0|[1-9]\d*)$/.test(word) && Number(word) <= 65535) return Number(word);
  throw new UsageError(`--${flag} takes a number from 1 to 65535, or 0 for any free port, not "${word}"`);
}

function readOptions(written: string | undefined, flags: Flags): FolderOptions {
  // The container image sets VHOSTD_BIND, since nothing outside a container reaches its loopback address.
  const { bind = process.env.VHOSTD_BIND || "localhost", cert, key } = flags;
  const port = readPort("port", flags.port ?? (flags.domain ? "443" : "8080"));
  const named = bind === "localhost" ? "127.0.0.1" : canonicalAddress(bind.replace(/^\[(.*)\]$/, "$1"));
  const address = flags.domain && flags.bind === undefined ? ANY_ADDRESS : named;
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
  const proxy = readProxyOptions(flags, written !== undefined);
  const httpPort = readPort("http-port", flags["http-port"] ?? "80");
  if (flags.domain && (port === 0 || httpPort === 0))
    throw new UsageError("With --domain the authority must find the server, so neither port can be 0");
  if (flags.domain && httpPort === port)
    throw new UsageError("With --domain, --port is for HTTPS, and --http-port must differ");
  return {
    folder,
    address,
    port,
    php: flags.php?.replace(/^unix:(.+)/s, (_, path) => `unix:${resolve(path)}`),
    proxy,
    runsCgi: flags.cgi ?? false,
    isSpa: flags.spa ?? false,
    lists: flags.list ?? false,
    sites: flags.sites ? findSites(folder, entries, tls !== undefined) : undefined,
    tls,
    domains: readPublicOptions(flags, proxy?.hasFiles === false ? undefined : folder, httpPort),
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

/** Returns a site for each subfolder, with the alias `NAME.localhost`, except under TLS: no certificate would cover it. */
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

/** Warns if `--spa` has no index file. That is no error, since a build may be about to write it. */
function warnOfMissingApp(options: FolderOptions): void {
  const file = join(options.folder, appFile(options));
  if (!options.isSpa || options.sites || existsSync(file)) return;
  const warning = `There is no ${file}, so --spa has no app to serve. Name the folder that the build writes.`;
  printError(painter(process.stderr)(warning, "yellow"));
}

async function announce(options: FolderOptions, config: Config): Promise<void> {
  const { folder, address, proxy, sites, domains } = options;
  const paint = painter(process.stdout);
  const name = paint(proxy ? `${proxy.hasFiles ? `${folder}, and then ` : ""}${proxy.url}` : folder, "bold");
  if (domains) {
    const urls = domains.names.map((each) => paint(`https://${each}/`, "cyan")).join(" and ");
    const isNew = [...(config.acme?.domains.values() ?? [])].some(({ stored }) => stored.issued.length === 0);
    const when = isNew ? ", once the authority has issued a certificate. The log below says when" : "";
    print([`Serving ${name} at ${urls}${when}`, `Certificates are kept in ${domains.storeDir}`]);
    return;
  }
  const names = new Set(sites?.map((site) => site.name));
  const servers = sites ? config.vhosts.filter((vhost) => names.has(vhost.name)) : [config.main];
  const examples = (await exampleUrls(config, servers.slice(0, MAX_URLS))).map(({ url, command }) =>
    paint(url ?? command, "cyan"),
  );
  if (sites) {
    print([
      `Serving each subfolder of ${name} as the site of its name, on ${listening(config)}`,
      ...examples.map((example) => `  ${example}`),
      ...(sites.length > MAX_URLS ? [`  and ${sites.length - MAX_URLS} more`] : []),
    ]);
  } else {
    print(
      `Serving ${name} at ${examples[0]}${isWildcardAddress(address) ? " and on every other address" : ""}`,
    );
  }
}
