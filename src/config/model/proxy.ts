// What a server says of its back ends outside any section, and the URLs that name them.
import type { Bytes } from "../../base/bytes.ts";
import { joined } from "../../base/collections.ts";
import type { Position } from "../../base/position.ts";
import type { ProxyParameters, ProxyPass } from "./rules/proxy.ts";
import type { Section } from "./rules/rules.ts";

/** A worker, in Apache's sense, holds the parameters for every back-end URL that begins with `name`. */
export interface ProxyWorker {
  readonly at: Position;
  /** The URL, as `workerName` spells it. */
  readonly name: Bytes;
  readonly parameters: ProxyParameters;
  /** The balancer's name, if the worker is a `BalancerMember`. */
  readonly balancer?: Bytes;
}

export interface ProxyLists {
  readonly passes: ProxyPass[];
  /** The `<Proxy>` and `<ProxyMatch>` sections. */
  readonly sections: Section[];
  readonly workers: ProxyWorker[];
  /** `ProxyPassInherit` sets this field, and `BalancerInherit` the next. */
  inheritsPasses?: boolean;
  inheritsBalancers?: boolean;
}

/**
 * Returns a vhost's lists with the main server's before them. As in Apache, whatever its manual says, `ProxyPass` lines
 * are always inherited. Workers are inherited unless both `ProxyPassInherit` and `BalancerInherit` are off.
 */
export function mergeProxyLists(base?: ProxyLists, own?: ProxyLists): ProxyLists | undefined {
  if (!base) return own;
  const inheritsWorkers =
    (own?.inheritsPasses ?? base.inheritsPasses ?? true) ||
    (own?.inheritsBalancers ?? base.inheritsBalancers ?? true);
  if (!own && inheritsWorkers) return base;
  return {
    passes: joined(base.passes, own?.passes),
    sections: joined(base.sections, own?.sections),
    workers: joined(inheritsWorkers ? base.workers : [], own?.workers),
  };
}

/** The schemes that a back end's URL may have, each with its default port. */
const PORTS = { http: 80, https: 443, ws: 80, wss: 443, fcgi: 8000, uwsgi: 3031, balancer: 0 } as const;

export type ProxyScheme = keyof typeof PORTS;

export function isProxyScheme(scheme: string): scheme is ProxyScheme {
  return Object.hasOwn(PORTS, scheme);
}

export interface ProxyOrigin {
  readonly scheme: ProxyScheme;
  /** The name or address, in lower case. An IPv6 address has no brackets. */
  readonly host: string;
  readonly port: number;
  /** The value for a `Host` header, which leaves out a default port. */
  readonly authority: string;
}

const ORIGIN = /^(\w+):\/\/(\[[\da-f:.]+\]|[\w.~-]+)(?::(\d{0,5}))?$/;

/** Parses `SCHEME://HOST[:PORT]`. Returns undefined for anything else, such as a URL with a user name. */
export function parseOrigin(text: Bytes): ProxyOrigin | undefined {
  const [, scheme = "", name = "", digits] = ORIGIN.exec(text.toLowerCase()) ?? [];
  if (!isProxyScheme(scheme)) return undefined;
  const port = digits ? Number(digits) : PORTS[scheme];
  if (port > 65_535) return undefined;
  const authority = port === PORTS[scheme] ? name : `${name}:${port}`;
  return { scheme, host: name.startsWith("[") ? name.slice(1, -1) : name, port, authority };
}

export function usesTls({ scheme }: ProxyOrigin): boolean {
  return scheme === "https" || scheme === "wss";
}

/** Splits `unix:PATH|URL` into its socket and its URL. Any other URL has no socket. */
export function splitSocket(url: Bytes): [socket: Bytes | undefined, url: Bytes] {
  const bar = /^unix:/i.test(url) ? url.indexOf("|") : -1;
  return bar < 0 ? [undefined, url] : [url.slice(5, bar).replace(/^\/{2,}/, "/"), url.slice(bar + 1)];
}

export function withoutUser(url: Bytes): Bytes {
  return url.replace(/^(\w+:\/\/)[^/]*@/, "$1");
}

/** Splits a URL before its path's first slash. */
export function splitOrigin(url: Bytes): [origin: Bytes, path: Bytes] {
  const slash = url.indexOf("/", url.indexOf("://") + 3);
  return slash < 0 ? [url, ""] : [url.slice(0, slash), url.slice(slash)];
}

/** Returns a URL's canonical spelling, by which the lines that name it find each other. A balancer loses its path. */
export function workerName(url: Bytes): Bytes {
  const [start, path] = splitOrigin(url);
  const origin = parseOrigin(start);
  if (!origin) return url;
  return `${origin.scheme}://${origin.authority}${origin.scheme === "balancer" ? "" : path}`;
}
