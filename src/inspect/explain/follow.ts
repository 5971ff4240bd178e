// Follows redirects as a browser would for as long as they stay in this configuration. No name is looked up.
import { addressInHost, comparableHost, type Endpoint, formatEndpoint } from "../../base/address.ts";
import { toBytes, toText } from "../../base/bytes.ts";
import type { Resolver } from "../../base/dns/resolver.ts";
import { allServers, type Config, isMagic, type Server } from "../../config/model/config.ts";
import { isListenedOn } from "../../config/settle/listens.ts";
import type { Request } from "../../http/request.ts";
import { arriveAt } from "../../tls/selection.ts";
import { hasName, serverForSni } from "../../vhost/match.ts";
import { DEFAULT_PORTS } from "../../vhost/origin.ts";
import { sniFor } from "../words/certificates.ts";
import { type Explanation, explain, type Question } from "./explain.ts";

/** Browsers give up after this many redirects. */
export const MAX_FOLLOWED_REDIRECTS = 20;

const FOLLOWED = [301, 302, 303, 307, 308];

export interface Hop {
  readonly url: string;
  readonly question: Question;
  readonly explanation: Explanation;
}

export interface Chain {
  /** The first hop is the request that was asked about. */
  readonly hops: readonly [Hop, ...Hop[]];
  readonly end: "response" | "elsewhere" | "loop" | "too many";
  /** If the redirects loop, these are the loop's URLs, with the first again at the end. */
  readonly loop: readonly string[] | undefined;
}

export async function follow(config: Config, resolver: Resolver, first: Hop): Promise<Chain> {
  const hops: [Hop, ...Hop[]] = [first];
  const sameRequest = ({ head, via, tls }: Question): string => `${formatEndpoint(via)} ${!tls} ${head}`;
  for (let last = first; ; ) {
    const { status, location, request } = last.explanation;
    if (!request || location === undefined || !FOLLOWED.includes(status))
      return { hops, end: "response", loop: undefined };
    const url = URL.canParse(location, last.url) ? new URL(location, last.url) : undefined;
    const via = url && /^https?:$/.test(url.protocol) && whereItArrives(url, last, request, config);
    if (!url || !via) return { hops, end: "elsewhere", loop: undefined };

    const question = redirected(last, request, url, via);
    const start = hops.findIndex((hop) => sameRequest(hop.question) === sameRequest(question));
    if (start >= 0)
      return {
        hops,
        end: "loop",
        loop: [url.href, ...hops.slice(start + 1).map((hop) => hop.url), url.href],
      };
    if (hops.length > MAX_FOLLOWED_REDIRECTS) return { hops, end: "too many", loop: undefined };
    last = { url: url.href, question, explanation: await explain(config, resolver, question) };
    hops.push(last);
  }
}

function nameOf({ authority, host }: Request): string | undefined {
  const asked = authority ?? host;
  return asked && comparableHost(asked.name);
}

/** Returns whether a server has a name. `ServerAlias *` does not count, since it fits every name on the web. */
function owns({ name, serverAliases }: Server, wanted: string): boolean {
  return hasName({ name, serverAliases: serverAliases.filter((alias) => /[^*?.]/.test(alias)) }, wanted);
}

/**
 * Returns where a redirected request would arrive, or undefined if it leaves this configuration. A server's name is
 * assumed to lead to the last request's address, unless its vhost has another.
 */
function whereItArrives(url: URL, { question }: Hop, request: Request, config: Config): Endpoint | undefined {
  const { via, tls } = question;
  const name = comparableHost(url.hostname);
  const isHttps = url.protocol === "https:";
  const port = Number(url.port || DEFAULT_PORTS[isHttps ? "https" : "http"]);
  const owners = allServers(config).filter((server) => owns(server, name));
  const isHere = name === nameOf(request) || addressInHost(name) === via.address;
  if (!isHere && owners.length === 0) return undefined;

  // Behind a port mapping, or a proxy that ends the TLS, clients name one port and arrive on another.
  const lastPort = (request.authority ?? request.host)?.port ?? DEFAULT_PORTS[tls ? "https" : "http"];
  const isMapped =
    (port === lastPort && isHttps === Boolean(tls)) || (isHttps && isProxied(via, name, config));
  const theirs = owners.flatMap(({ addresses }) =>
    addresses.map(({ address }) => address).filter((address) => !isMagic(address)),
  );
  const addresses = isHere ? [via.address] : [via.address, ...theirs];
  const places = addresses
    .flatMap((address) => [{ address, port }, ...(isMapped ? [{ address, port: via.port }] : [])])
    .filter((local) => isListenedOn(config.listens, local));
  const fitsBest = (local: Endpoint): boolean =>
    (theirs.length === 0 || theirs.includes(local.address)) && (!isMapped || local.port === via.port);
  return places.find(fitsBest) ?? places[0];
}

/** Returns whether the name's server has https URLs on a plain connection, as it does behind a proxy. */
function isProxied(via: Endpoint, name: string, config: Config): boolean {
  const arrival = arriveAt(config, via);
  return !arrival.isTls && serverForSni(arrival, name).scheme === "https";
}

function redirected(
  { question, explanation: { status } }: Hop,
  request: Request,
  url: URL,
  via: Endpoint,
): Question {
  const becomesGet = status === 303 ? request.method !== "HEAD" : status < 303 && request.method === "POST";
  // As with curl, credentials go only to the host that they were given for.
  const dropped =
    comparableHost(url.hostname) === nameOf(request) ? /^host:/i : /^(host|authorization|cookie):/i;
  const fields = toText(question.head)
    .split("\r\n")
    .slice(1)
    .filter((line) => !dropped.test(line));
  const line = `${becomesGet ? "GET" : request.method} ${url.pathname}${url.search} HTTP/1.1`;
  const hello = { host: url.hostname, sni: sniFor(url.hostname), isOptional: false };
  return {
    head: toBytes([line, `Host: ${url.host}`, ...fields].join("\r\n")),
    via,
    from: question.from,
    tls: url.protocol === "https:" ? hello : undefined,
  };
}
