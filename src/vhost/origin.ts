import type { Server } from "../config/model/config.ts";
import type { Authority } from "../http/request.ts";

/** How a server names itself: in redirects, and in `SERVER_NAME` and `SERVER_PORT`. */
export interface Origin {
  readonly scheme: "http" | "https";
  readonly name: string;
  readonly port: number;
}

/** `asked` is the name that the request gave. `isCanonical` is `UseCanonicalName`. */
export function selfOrigin(
  server: Server,
  asked: Authority | undefined,
  isCanonical: boolean,
  isTls: boolean,
): Origin {
  const named = isCanonical ? undefined : asked;
  return {
    scheme: isTls ? "https" : server.settings.urlScheme,
    name: named?.name ?? server.name,
    port: named?.port ?? server.port,
  };
}

export function formatOrigin({ scheme, name, port }: Origin): string {
  return `${scheme}://${name}${port === (scheme === "https" ? 443 : 80) ? "" : `:${port}`}`;
}
