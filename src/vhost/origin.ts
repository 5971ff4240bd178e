import { comparableHost } from "../base/address.ts";
import type { Scheme, Server } from "../config/model/config.ts";
import type { Authority } from "../http/request.ts";

export const DEFAULT_PORTS: Readonly<Record<Scheme, number>> = { http: 80, https: 443 };

/** How a server names itself: in redirects, and in `SERVER_NAME` and `SERVER_PORT`. */
export interface Origin {
  readonly scheme: Scheme;
  readonly name: string;
  readonly port: number;
}

/**
 * Returns a server's origin for a request. `asked` is the name that the request gave, and `isCanonical` is
 * `UseCanonicalName`.
 */
export function selfOrigin(
  server: Server,
  asked: Authority | undefined,
  isCanonical: boolean,
  isTls: boolean,
): Origin {
  const named = isCanonical ? undefined : asked;
  const scheme = isTls ? "https" : server.scheme;
  return {
    scheme,
    name: named ? comparableHost(named.name) : server.name,
    port: named?.port || server.urlPort || DEFAULT_PORTS[scheme],
  };
}

export function formatOrigin({ scheme, name, port }: Origin): string {
  return `${scheme}://${name}${port === DEFAULT_PORTS[scheme] ? "" : `:${port}`}`;
}
