// Writes what `vhostd serve --domain` adds to the configuration: both ports, a user, and a certificate for each name.
import { realpathSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { findAccount } from "../../base/accounts.ts";
import { isRoot } from "../../daemon/privileges.ts";
import type { Flags } from "../arguments.ts";
import { UsageError } from "../usage.ts";
import { accountLines, type DomainFlags, readDomainFlags } from "./domains.ts";
import { quoted, section } from "./lines.ts";

export interface PublicOptions extends DomainFlags {
  readonly httpPort: number;
  readonly storeDir: string;
  readonly user: string | undefined;
}

const ONLY_WITH_DOMAIN = ["email", "agree-tos", "acme", "state", "http-port", "user"] as const;

/** Reads the flags for a public site, or returns undefined without `--domain`. `folder` is undefined if no file is served. */
export function readPublicOptions(
  flags: Flags,
  folder: string | undefined,
  httpPort: number,
): PublicOptions | undefined {
  if (!flags.domain) {
    const stray = ONLY_WITH_DOMAIN.find((name) => name in flags);
    if (stray) throw new UsageError(`--${stray} goes only with --domain`);
    return undefined;
  }
  if (flags.cert !== undefined)
    throw new UsageError("--domain gets a certificate, so --cert does not go with it");
  const storeDir = resolve(flags.state ?? defaultStore());
  return { ...readDomainFlags(flags), httpPort, storeDir, user: flags.user ?? defaultUser(folder, flags) };
}

/** Returns the default certificate store. systemd and the container image set `STATE_DIRECTORY`. */
function defaultStore(): string {
  const { STATE_DIRECTORY, XDG_STATE_HOME } = process.env;
  if (STATE_DIRECTORY) return STATE_DIRECTORY.replace(/:.*/s, "");
  return isRoot() ? "/var/lib/vhostd" : join(XDG_STATE_HOME || join(homedir(), ".local/state"), "vhostd");
}

/** Returns whether a user may enter a folder and all those above it. Group permissions are not counted. */
export function mayEnter(uid: number, folder: string): boolean {
  const { mode, uid: owner } = statSync(folder);
  return (mode & (owner === uid ? 0o100 : 0o001)) !== 0 && (folder === "/" || mayEnter(uid, dirname(folder)));
}

/** Chooses whom root serves as: the owner of the back end's socket or of the folder, or else `nobody`. */
function defaultUser(folder: string | undefined, { php = "", proxy = "" }: Flags): string | undefined {
  if (!isRoot()) return undefined;
  const socket = [php, proxy].map((address) => /^(?:unix:|(?=\/))(.+)/s.exec(address)?.[1]).find(Boolean);
  const owned = socket ?? folder;
  const owner = owned && statSync(owned, { throwIfNoEntry: false })?.uid;
  // The server stays root if the socket is root's or does not exist yet, since no other user is sure to reach it.
  if (socket && !owner) return undefined;
  const account = findAccount(owner || "nobody");
  return account && (!folder || mayEnter(account.uid, realpathSync(folder))) ? account.name : undefined;
}

/** Returns the ACME settings, and two vhosts for each domain. `ownLines` gives the lines that a vhost cannot inherit. */
export function publicParagraphs(
  options: PublicOptions,
  httpsPort: number,
  ownLines: (name: string) => string[],
): string[][] {
  const { names, httpPort, storeDir, user } = options;
  const isMapped = httpPort !== 80 || httpsPort !== 443;
  const vhost = (port: number, name: string, lines: readonly string[]): string[] =>
    section("VirtualHost", `*:${port}`, [`ServerName ${name}`, ...lines, "LogLevel warn"]);
  return [
    [
      ...(user === undefined ? [] : [`User ${quoted(user)}`]),
      ...accountLines(options),
      `MDStoreDir ${quoted(storeDir)}`,
      ...(isMapped ? [`MDPortMap http:${httpPort} https:${httpsPort}`] : []),
      "MDRequireHttps permanent",
    ],
    ...names.map((name) => [
      `MDomain ${name}`,
      ...vhost(httpPort, name, [...ownLines(name), `Redirect permanent / https://${name}/`]),
      ...vhost(httpsPort, name, ownLines(name)),
    ]),
  ];
}
