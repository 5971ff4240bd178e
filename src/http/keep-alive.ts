import type { Request } from "./request.ts";

export interface KeepAliveSettings {
  readonly keepAlive: boolean;
  /** The time-out in seconds. */
  readonly keepAliveTimeout: number;
  /** The most requests after a connection's first, or 0 for no limit. */
  readonly maxKeepAliveRequests: number;
}

export const CLOSE = "Connection: close\r\n";

export function wantsKeepAlive(request: Request): boolean {
  return !request.saysClose && (request.version === "1.1" || request.saysKeepAlive);
}

/** Returns the header lines that keep a connection open after `answered` earlier responses, or else `CLOSE`. */
export function connectionLines(request: Request, settings: KeepAliveSettings, answered: number): string {
  const { keepAlive, keepAliveTimeout, maxKeepAliveRequests: limit } = settings;
  if (!keepAlive || !wantsKeepAlive(request) || (limit > 0 && answered >= limit)) return CLOSE;
  if (!request.saysKeepAlive) return "";
  const left = limit > 0 ? `, max=${limit - answered}` : "";
  return `Connection: Keep-Alive\r\nKeep-Alive: timeout=${Math.floor(keepAliveTimeout)}${left}\r\n`;
}
