// Reads `vhostd serve --proxy URL`, and writes the configuration lines that it stands for.

import { resolve } from "node:path";
import { isLoopback } from "../../base/address.ts";
import { parseOrigin, splitOrigin, usesTls } from "../../config/model/proxy.ts";
import type { Flags } from "../arguments.ts";
import { UsageError } from "../usage.ts";
import { quoted, TEXT_CHARSET } from "./lines.ts";

export interface ProxyOptions {
  /** The back end's URL, as `ProxyPass` takes it. It ends with a slash. */
  readonly url: string;
  readonly isTls: boolean;
  /** Whether the back end is on this machine. Such an application is sent the client's `Host`, even over TLS. */
  readonly isLocal: boolean;
  /** Whether a folder was named too. Its files are served before the back end is asked. */
  readonly hasFiles: boolean;
}

export function readProxyOptions(flags: Flags, hasFiles: boolean): ProxyOptions | undefined {
  const { proxy: written } = flags;
  if (written === undefined) return undefined;
  const conflict = (["spa", "php", "cgi", "sites", "list"] as const).find((name) => name in flags);
  if (conflict) throw new UsageError(`--${conflict} does not go with --proxy`);
  const socket = /^unix:([^|\x00-\x1f]+)$/.exec(written)?.[1];
  if (socket)
    return { url: `unix:${resolve(socket)}|http://localhost/`, isTls: false, isLocal: true, hasFiles };

  const whole = written.replace(/^:?(?=\d+$)/, "localhost:").replace(/^(?!\w+:\/\/)/, "http://");
  const [start, path] = splitOrigin(whole);
  const origin = parseOrigin(start);
  if (!origin?.scheme.startsWith("http") || /[^!-~]|[?#]/.test(path))
    throw new UsageError(
      `--proxy takes a port, HOST:PORT, an http or https URL, or unix:PATH, not "${written}"`,
    );
  const isLocal = origin.host === "localhost" || isLoopback(origin.host);
  if (isLocal && origin.port === Number(flags.port ?? (flags.domain ? 443 : 8080)))
    throw new UsageError(
      `--proxy ${written} is the port that vhostd itself would take. Choose another with --port`,
    );
  return { url: `${start}${path.replace(/\/?$/, "/")}`, isTls: usesTls(origin), isLocal, hasFiles };
}

export function proxyLines({ url, isTls, isLocal, hasFiles }: ProxyOptions): string[] {
  const files = [
    "# A file that exists is served from here, unless it is a dotfile.",
    "RewriteEngine On",
    "RewriteCond %{DOCUMENT_ROOT}%{REQUEST_URI} -f",
    String.raw`RewriteRule !/\.(?!well-known/) - [E=no-proxy:1]`,
    "Header set Cache-Control no-cache env=no-proxy",
    `${TEXT_CHARSET} env=no-proxy`,
    "",
  ];
  return [
    ...(hasFiles ? files : []),
    `ProxyPass / ${quoted(url)} nocanon upgrade=websocket`,
    `ProxyPassReverse / ${quoted(url)}`,
    "AllowEncodedSlashes NoDecode",
    ...(isTls ? ["SSLProxyEngine On", isLocal ? "SSLProxyCheckPeerName Off" : "SSLProxyVerify require"] : []),
    ...(isTls && !isLocal ? [] : ["ProxyPreserveHost On"]),
    "# Only vhostd says who the client is.",
    ...["X-Forwarded-For", "X-Forwarded-Host", "Forwarded"].map((name) => `RequestHeader unset ${name}`),
    "RequestHeader set X-Forwarded-Proto expr=%{REQUEST_SCHEME}",
  ];
}
