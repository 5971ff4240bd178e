// Writes the configuration that `vhostd serve` runs, and that `--print` shows.

import { join, relative } from "node:path";
import { formatEndpoint } from "../../base/address.ts";
import { decodeFile } from "../../base/decode.ts";
import { Failure } from "../../base/errors.ts";
import { ANY_ADDRESS } from "../../config/model/config.ts";
import { COMPRESSION, configText, NO_DOTFILES, quoted, section, UTF_8 } from "./lines.ts";
import { type ProxyOptions, proxyLines } from "./proxy-config.ts";
import { type PublicOptions, publicParagraphs } from "./public-config.ts";

export interface FolderOptions {
  /** The folder to serve. It is an absolute path, as are the files of `tls`. */
  readonly folder: string;
  readonly address: string;
  readonly port: number;
  /** The address of a PHP-FPM pool. */
  readonly php: string | undefined;
  readonly proxy: ProxyOptions | undefined;
  readonly runsCgi: boolean;
  readonly isSpa: boolean;
  readonly lists: boolean;
  /** With `--sites`, each subfolder that exists at start-up is listed here. */
  readonly sites: readonly FolderSite[] | undefined;
  readonly tls: { readonly certificate: string; readonly key: string } | undefined;
  /** These are the options of `--domain`. With them, `port` is the port for HTTPS. */
  readonly domains: PublicOptions | undefined;
  /** Whether the text is for `--print`. It may then be read with another server root, so its paths must be absolute. */
  readonly isPortable: boolean;
}

export interface FolderSite {
  readonly name: string;
  /** A second name, which leads to this machine without any DNS record. */
  readonly alias: string | undefined;
}

/** Returns the file that `--spa` falls back to. */
export function appFile({ php }: FolderOptions): string {
  return php === undefined ? "index.html" : "index.php";
}

export function folderConfig(options: FolderOptions): string {
  const { folder, address, port, php, runsCgi, proxy, isSpa, lists, sites, tls, domains } = options;
  const path = (absolute: string): string => quoted(pathToWrite(absolute, options));
  const index = `/${appFile(options)}`;
  const listen = (port: number): string =>
    `Listen ${address === ANY_ADDRESS ? port : formatEndpoint({ address, port })}`;
  const rootOf = (name: string): string[] => [
    `DocumentRoot ${path(join(folder, name))}`,
    ...(runsCgi ? [`ScriptAlias /cgi-bin/ ${path(join(folder, name, "cgi-bin/"))}`] : []),
  ];
  return configText([
    [
      ...(domains ? [listen(domains.httpPort), `${listen(port)} https`] : [listen(port)]),
      ...(tls || domains ? ["Protocols h2 http/1.1"] : []),
      "ServerName localhost",
      ...(sites ? [] : rootOf("")),
    ],
    tls && [
      "SSLEngine on",
      `SSLCertificateFile ${path(tls.certificate)}`,
      `SSLCertificateKeyFile ${path(tls.key)}`,
    ],
    ["CustomLog - common", ...(domains ? [] : ["LogLevel warn"])],
    lists && ["# List a folder that has no index.html.", "Options +Indexes", "IndexIgnore .*"],
    php !== undefined && [
      "# PHP applications bring their routes and guards in .htaccess files.",
      `PhpFpm ${quoted(php)}`,
      "DirectoryIndex index.php index.html",
      ...section("Directory", quoted(pathToWrite(folder, options).replace(/[*?[]/g, "[$&]")), [
        "AllowOverride All",
      ]),
    ],
    isSpa && [
      "# A URL that names no file gets the app.",
      `FallbackResource ${index}`,
      ...section("Location", index, ["FallbackResource disabled"]),
    ],
    proxy && proxyLines(proxy),
    !proxy && [
      "# Browsers ask each time whether a file has changed, so an edit shows at once.",
      `Header ${php === undefined ? "set" : "setifempty"} Cache-Control no-cache`,
      ...UTF_8,
    ],
    COMPRESSION,
    !proxy && NO_DOTFILES,
    ...(domains
      ? publicParagraphs(domains, port, (name) => [
          ...(sites ? rootOf(name) : []),
          ...(proxy?.hasFiles ? ["RewriteOptions Inherit"] : []),
        ])
      : siteParagraphs(options, rootOf)),
  ]);
}

function siteParagraphs(options: FolderOptions, rootOf: (name: string) => string[]): string[][] {
  const { folder, sites, runsCgi } = options;
  if (!sites) return [];
  const pattern = `${pathToWrite(folder, options).replaceAll("%", "%%")}/%0`;
  return [
    [
      "# A name that no vhost below has gets the folder of that name, so a new site needs no restart.",
      ...section("VirtualHost", "*", [
        "ServerName localhost",
        `VirtualDocumentRoot ${quoted(pattern)}`,
        ...(runsCgi ? [`VirtualScriptAlias ${quoted(`${pattern}/cgi-bin`)}`] : []),
      ]),
    ],
    ...sites
      .filter(({ name }) => name !== "localhost")
      .map(({ name, alias }) =>
        section("VirtualHost", "*", [
          `ServerName ${name}`,
          ...(alias ? [`ServerAlias ${alias}`] : []),
          ...rootOf(name),
        ]),
      ),
  ];
}

/** Returns whether a configuration can hold a path. The reader refuses control characters, and changes no-break spaces. */
function canBeWritten(path: string): boolean {
  return !/[\x00-\x1f\x7f]/.test(path) && decodeFile(Buffer.from(path)) === path;
}

/** Returns a path as the configuration can hold it: absolute, or else relative to the folder, which is the server root. */
function pathToWrite(path: string, { folder, isPortable }: FolderOptions): string {
  const choices = isPortable ? [path] : [path, relative(folder, path) || "."];
  const written = choices.find(canBeWritten);
  if (written !== undefined) return written;
  throw new Failure(
    `${JSON.stringify(path)} has a character that a configuration cannot hold. Rename it, or name a link to it.`,
  );
}
