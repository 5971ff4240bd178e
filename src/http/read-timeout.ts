/** One stage of `RequestReadTimeout`. */
export interface ReadTimeout {
  /** The time that the stage starts with, or 0 for no limit. */
  readonly seconds: number;
  /** Every `minRate` bytes add a second, up to `maxSeconds` in all. If it is 0, none do. */
  readonly minRate: number;
  readonly maxSeconds: number;
}

export interface ReadTimeouts {
  readonly handshakeTimeout: ReadTimeout;
  readonly headerTimeout: ReadTimeout;
  readonly bodyTimeout: ReadTimeout;
}

export const NO_READ_TIMEOUT: ReadTimeout = { seconds: 0, minRate: 0, maxSeconds: 0 };

/** Returns how many milliseconds a stage may last, once `bytes` of it have come. */
export function allowedMs({ seconds, minRate, maxSeconds }: ReadTimeout, bytes: number): number {
  if (seconds === 0) return Number.POSITIVE_INFINITY;
  return 1000 * Math.min(seconds + (minRate > 0 ? bytes / minRate : 0), maxSeconds);
}
