/** One stage of `RequestReadTimeout`. */
export interface ReadTimeout {
  /** 0 is no limit. */
  readonly seconds: number;
  /** Each of so many bytes buys another second; 0 if none does. */
  readonly minRate: number;
  readonly mostSeconds: number;
}

export interface ReadTimeouts {
  readonly handshakeTimeout: ReadTimeout;
  readonly headerTimeout: ReadTimeout;
  readonly bodyTimeout: ReadTimeout;
}

export const NO_READ_TIMEOUT: ReadTimeout = { seconds: 0, minRate: 0, mostSeconds: 0 };

/** How many milliseconds a stage may last, once so many bytes of it have come. */
export function allowedMs({ seconds, minRate, mostSeconds }: ReadTimeout, bytes: number): number {
  if (seconds === 0) return Number.POSITIVE_INFINITY;
  return 1000 * Math.min(seconds + (minRate > 0 ? bytes / minRate : 0), mostSeconds);
}
