import type { Request } from "./request.ts";

export interface KeepAliveSettings {
  readonly keepAlive: boolean;
  /** Seconds. */
  readonly keepAliveTimeout: number;
  /** 0 is no limit. */
  readonly maxKeepAliveRequests: number;
}

export const CLOSE = "Connection: close\r\n";

export function wantsKeepAlive(request: Request): boolean {
  return !request.saysClose && (request.version === "1.1" || request.saysKeepAlive);
}

/** The header lines that keep a connection open after `answered` earlier responses, or else `CLOSE`. */
export function connectionLines(request: Request, settings: KeepAliveSettings, answered: number): string {
  const { keepAlive, keepAliveTimeout, maxKeepAliveRequests: most } = settings;
  if (!keepAlive || !wantsKeepAlive(request) || (most > 0 && answered >= most)) return CLOSE;
  if (!request.saysKeepAlive) return "";
  const left = most > 0 ? `, max=${most - answered}` : "";
  return `Connection: Keep-Alive\r\nKeep-Alive: timeout=${Math.floor(keepAliveTimeout)}${left}\r\n`;
}
