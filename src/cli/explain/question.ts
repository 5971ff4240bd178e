// Turns `explain`'s URL and flags into the request that they stand for.
import { addressInHost, canonicalAddress, type Endpoint } from "../../base/address.ts";
import { type Bytes, toBytes } from "../../base/bytes.ts";
import { lookUpAll } from "../../base/dns/batch.ts";
import { literalAddresses } from "../../base/dns/literal.ts";
import type { Resolver } from "../../base/dns/resolver.ts";
import type { Config } from "../../config/model/config.ts";
import { isListenedOn } from "../../config/settle/listens.ts";
import { parseAuthority } from "../../http/authority.ts";
import { TOKEN } from "../../http/grammar.ts";
import type { Question } from "../../inspect/explain/explain.ts";
import { sniFor } from "../../inspect/words/certificates.ts";
import type { Flags } from "../arguments.ts";
import { UsageError } from "../usage.ts";

const METHOD = new RegExp(`^${TOKEN}$`);
const HEADER = new RegExp(String.raw`^${TOKEN}:[^\r\n]*$`);

/** The request as the command line gives it. `locate` fills in the addresses that are left out. */
export interface Asked {
  readonly url: URL;
  readonly head: Bytes;
  readonly via: Endpoint | undefined;
  readonly from: string | undefined;
  readonly tls: Question["tls"];
}

export function readQuestion(text: string | undefined, flags: Flags): Asked {
  if (text === undefined) throw new UsageError("explain needs a URL");
  const url =
    /^[a-z][a-z\d+.-]*:\/\/[^\x00-\x1f]+$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url) throw new UsageError(`"${text}" is not a URL such as http://example.org/`);
  if (!/^https?:$/.test(url.protocol) && !flags.absolute)
    throw new UsageError("The URL must begin with http:// or https://");
  if (flags.host !== undefined && flags["no-host"]) throw new UsageError("--host does not go with --no-host");
  if (/[\r\n]/.test(flags.host ?? "")) throw new UsageError("--host cannot hold a line break");
  const from = flags.from === undefined ? undefined : canonicalAddress(flags.from);
  if (flags.from !== undefined && !from)
    throw new UsageError(`--from takes an IP address, not "${flags.from}"`);
  const { method = "GET" } = flags;
  if (!METHOD.test(method)) throw new UsageError(`--method takes one word, such as HEAD, not "${method}"`);

  const target = flags.absolute ? text.replace(/#.*/, "") : url.pathname + url.search;
  const rest = flags["no-host"] ? "HTTP/1.0" : `HTTP/1.1\r\nHost: ${flags.host ?? url.host}`;
  return {
    url,
    head: toBytes(
      [`${method} ${target} ${rest}`, ...(flags.header ?? []).map(readHeader), "\r\n"].join("\r\n"),
    ),
    via: flags.via === undefined ? undefined : readVia(flags.via),
    from,
    tls: readHello(url, flags),
  };
}

function readHello({ protocol, hostname }: URL, flags: Flags): Question["tls"] {
  const { sni, absolute = false } = flags;
  if (protocol !== "https:") {
    if (sni !== undefined) throw new UsageError("--sni goes only with an https:// URL");
    return undefined;
  }
  if (!/^[!-~]{0,255}$/.test(sni ?? ""))
    throw new UsageError(`--sni takes a host name in ASCII, not "${sni}"`);
  const usual = flags["no-host"] ? undefined : sniFor(hostname);
  return { host: hostname, sni: sni === undefined ? usual : sni || undefined, isOptional: absolute };
}

function readHeader(line: string): string {
  if (!HEADER.test(line)) throw new UsageError(`--header takes one line, as "Name: value", not "${line}"`);
  if (/^host:/i.test(line)) throw new UsageError("Give the Host header with --host");
  return line;
}

function readVia(text: string): Endpoint {
  const { name = "", port = 0 } = parseAuthority(text) ?? {};
  const address = addressInHost(name);
  if (!address || port < 1 || port > 65535)
    throw new UsageError(`--via takes IP:PORT, such as 127.0.0.1:80, not "${text}"`);
  return { address, port };
}

/** Returns the port that the request arrives on, which is what a `Listen 0` line is taken for. */
export function arrivalPort({ url, via }: Asked): number {
  return via?.port ?? Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

export async function locate(
  { url, head, via, from, tls }: Asked,
  config: Config,
  resolver: Resolver,
): Promise<Question> {
  const isFor443 = tls && (!tls.isOptional || config.listens.some(({ port }) => port === 443));
  const port = Number(url.port || (isFor443 ? 443 : 80));
  const local = via ?? (await whereItResolves(url.hostname, port, config, resolver));
  return { head, via: local, from: from ?? local.address, tls };
}

/** Resolves a host name, and prefers an address that is listened on, since a browser tries the next after a refusal. */
async function whereItResolves(
  hostname: string,
  port: number,
  { listens }: Config,
  resolver: Resolver,
): Promise<Endpoint> {
  const name = hostname.replace(/\.$/, "");
  const addresses =
    literalAddresses(name) ?? (await lookUpAll([name], (key) => resolver.addresses(key))).get(name) ?? [];
  const address = addresses.find((each) => isListenedOn(listens, { address: each, port })) ?? addresses[0];
  if (!address)
    throw new UsageError(
      `${hostname} does not resolve, so say where the request arrives: --via 127.0.0.1:${port}`,
    );
  return { address, port };
}
