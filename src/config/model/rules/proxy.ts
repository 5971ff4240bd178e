import type { Bytes } from "../../../base/bytes.ts";
import { joined } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import type { Feature } from "./feature.ts";

/** The `KEY=VALUE` words of a line that names a back end, a balancer's member or a balancer. */
export interface ProxyParameters {
  /** The socket's path, from `unix:PATH|` before the URL. */
  socket?: string;
  timeoutMs?: number;
  connectTimeoutMs?: number;
  ttlMs?: number;
  retryMs?: number;
  reusesConnections?: boolean;
  /** The protocol that a client may switch to, in lower case, or `*`. */
  upgrade?: string;

  loadFactor?: number;
  set?: number;
  route?: string;
  reserve?: "hot standby" | "hot spare" | undefined;
  isDraining?: boolean;
  isDisabled?: boolean;

  method?: "byrequests" | "bybusyness";
  /** The names of the cookie and of the URL's parameter. */
  stickySession?: { readonly cookie: string; readonly parameter: string };
  /** The text before the route in a session's value. It is empty if the whole value is the route. */
  routeSeparator?: string;
  semicolonEndsRoute?: boolean;
  forbidsFailover?: boolean;
  failsOnStatus?: readonly number[];
}

/** A `ProxyPass` or a `ProxyPassMatch`. */
export interface ProxyPass {
  readonly at: Position;
  /** A prefix, or a pattern whose groups `url` may name. */
  readonly from: Bytes | Pattern;
  /** The back end's URL, without its socket. It is undefined for `!`. */
  readonly url: Bytes | undefined;
  readonly parameters: ProxyParameters;
  /** Whether the path is sent as the client spelt it, which `nocanon` asks for. */
  readonly keepsSpelling: boolean;
}

/** A replacement turns `from` into `to` in a response's header, as `ProxyPassReverse` does. */
export interface Replacement {
  readonly from: Bytes;
  readonly to: Bytes;
}

/** The `SSLProxy…` lines. */
export interface ProxyTls {
  isOn?: boolean;
  checksChain?: boolean;
  checksName?: boolean;
  checksCommonName?: boolean;
  checksDates?: boolean;
  /** The certificates that were read from the file and from the folder, in PEM. */
  caFile?: string;
  caFolder?: string;
  client?: { readonly cert: string; readonly key: string; readonly file: string };
  clientChain?: string;
  minVersion?: "TLSv1.2" | "TLSv1.3";
  maxVersion?: "TLSv1.2" | "TLSv1.3";
  ciphers?: string | undefined;
  cipherSuites?: string | undefined;
  /** The position of an `SSLProxy…` line that could not be honoured. If there is one, no connection is made. */
  faultAt?: Position;
}

export interface Proxying {
  /** The `ProxyPass` of a `<Location>`. It is tried before the server's own lines. */
  pass?: ProxyPass;
  /** These three lists come from `ProxyPassReverse` and its two forms for cookies. In each, the first match wins. */
  locations?: Replacement[];
  cookieDomains?: Replacement[];
  cookiePaths?: Replacement[];
  preservesHost?: boolean;
  addsHeaders?: boolean;
  passesContinue?: boolean;
  via?: "Off" | "On" | "Full" | "Block";
  timeoutMs?: number;
  maxForwards?: number;
  /** The statuses for which `ProxyErrorOverride` replaces the back end's page. True means every error. */
  overriddenErrors?: boolean | readonly number[];
  tls?: ProxyTls;
}

export interface ProxyRules {
  proxying: Proxying | undefined;
}

function mergeProxying(base: Proxying, own: Proxying): Proxying {
  return {
    ...base,
    ...own,
    locations: joined(base.locations, own.locations),
    cookieDomains: joined(base.cookieDomains, own.cookieDomains),
    cookiePaths: joined(base.cookiePaths, own.cookiePaths),
    tls: base.tls && own.tls ? { ...base.tls, ...own.tls } : (own.tls ?? base.tls),
  };
}

export const proxy: Feature<ProxyRules> = {
  defaults: { proxying: undefined },
  merge: (base, layer) =>
    base.proxying && layer.proxying ? { proxying: mergeProxying(base.proxying, layer.proxying) } : {},
};
