// The configuration that `vhostd serve` runs, and that `--print` shows.

import { join, relative } from "node:path";
import { formatEndpoint } from "../../base/address.ts";
import { decodeFile } from "../../base/decode.ts";
import { Failure } from "../../base/errors.ts";
import { type ProxyOptions, proxyLines } from "./proxy-config.ts";

export interface FolderOptions {
  /** Absolute, as are the files of `tls`. */
  readonly folder: string;
  readonly address: string;
  readonly port: number;
  /** The address of a PHP-FPM pool. */
  readonly php: string | undefined;
  readonly proxy: ProxyOptions | undefined;
  readonly isSpa: boolean;
  readonly lists: boolean;
  /** With `--sites`, the subfolders that there are now. */
  readonly sites: readonly FolderSite[] | undefined;
  readonly tls: { readonly certificate: string; readonly key: string } | undefined;
  /** Whether it may be saved, and so read with another server root than `folder`. */
  readonly isPortable: boolean;
}

export interface FolderSite {
  readonly name: string;
  /** A second name, which leads to this machine without any DNS record. */
  readonly alias: string | undefined;
}

const COMPRESSED_TYPES = [
  "text/html text/plain text/css text/javascript text/markdown text/csv text/xml image/svg+xml",
  "application/javascript application/json application/manifest+json application/xml application/wasm",
];

export function folderConfig(options: FolderOptions): string {
  const { folder, address, port, php, proxy, isSpa, lists, sites, tls } = options;
  const path = (absolute: string): string => quoted(spell(absolute, options));
  const index = php === undefined ? "/index.html" : "/index.php";
  const paragraphs = [
    [`Listen ${formatEndpoint({ address, port })}`, "ServerName localhost", `DocumentRoot ${path(folder)}`],
    tls && [
      "SSLEngine on",
      `SSLCertificateFile ${path(tls.certificate)}`,
      `SSLCertificateKeyFile ${path(tls.key)}`,
    ],
    ["CustomLog - common", "LogLevel warn"],
    lists && ["# List a folder that has no index.html.", "Options +Indexes", "IndexIgnore .*"],
    php !== undefined && [
      "# PHP applications bring their routes and guards in .htaccess files.",
      `PhpFpm ${quoted(php)}`,
      "DirectoryIndex index.php index.html",
      ...section("Directory", quoted(spell(folder, options).replace(/[*?[]/g, "[$&]")), [
        "AllowOverride All",
      ]),
    ],
    isSpa && [
      "# A URL that names no file gets the app.",
      `FallbackResource ${index}`,
      ...section("Location", index, ["FallbackResource disabled"]),
    ],
    proxy && proxyLines(proxy, quoted),
    !proxy && [
      "# Browsers ask each time whether a file has changed, so an edit shows at once.",
      `Header ${php === undefined ? "set" : "setifempty"} Cache-Control no-cache`,
      "AddDefaultCharset utf-8",
    ],
    COMPRESSED_TYPES.map((types) => `AddOutputFilterByType BROTLI_COMPRESS;DEFLATE ${types}`),
    !proxy && [
      "# Refuse .git, .env and every other dotfile, apart from .well-known.",
      ...section("LocationMatch", String.raw`"/\.(?!well-known(/|$))"`, ["Require all denied"]),
    ],
    sites && [
      "# A name that no vhost below has gets the folder of that name, so a new site needs no restart.",
      ...section("VirtualHost", "*", [
        "ServerName localhost",
        `VirtualDocumentRoot ${quoted(`${spell(folder, options).replaceAll("%", "%%")}/%0`)}`,
      ]),
    ],
    ...(sites ?? [])
      .filter(({ name }) => name !== "localhost")
      .map(({ name, alias }) =>
        section("VirtualHost", "*", [
          `ServerName ${name}`,
          ...(alias ? [`ServerAlias ${alias}`] : []),
          `DocumentRoot ${path(join(folder, name))}`,
        ]),
      ),
  ];
  const body = paragraphs.flatMap((lines) => (lines ? lines.join("\n") : [])).join("\n\n");
  return `VhostRules 2.4\n${body.includes(DOLLAR) ? "Define dollar $\n" : ""}${body}\n`;
}

function section(name: string, argument: string, lines: readonly string[]): string[] {
  return [`<${name} ${argument}>`, ...lines.map((line) => `    ${line}`), `</${name}>`];
}

/** The language has no escape for `${`, but a variable's value is not read again. */
const DOLLAR = "${dollar}";

function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&").replace(/\$(?=\{)/g, () => DOLLAR)}"`;
}

/** The reader refuses control characters, and takes a no-break space for a slip. */
function canBeWritten(path: string): boolean {
  return !/[\x00-\x1f\x7f]/.test(path) && decodeFile(Buffer.from(path)) === path;
}

/** The path, or else the way to it from the folder, which is the server root. */
function spell(path: string, { folder, isPortable }: FolderOptions): string {
  const choices = isPortable ? [path] : [path, relative(folder, path) || "."];
  const spelling = choices.find(canBeWritten);
  if (spelling !== undefined) return spelling;
  throw new Failure(
    `${JSON.stringify(path)} has a character that a configuration cannot hold. Rename it, or name a link to it.`,
  );
}
