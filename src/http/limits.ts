export interface Limits {
  readonly limitRequestLine: number;
  readonly limitRequestFieldSize: number;
  /** 0 is no limit, for this one and the next. */
  readonly limitRequestFields: number;
  readonly limitRequestBody: number;
}

/** The most that a request's header lines may hold together. So too its trailers and chunk extensions. */
export const FIELDS_TOGETHER = 64 * 1024;

/** A server that takes long header lines, as for Kerberos, has room for them. */
export function mostFieldBytes({ limitRequestFieldSize }: Limits): number {
  return Math.max(FIELDS_TOGETHER, 2 * limitRequestFieldSize);
}

export const DEFAULT_BODY_LIMIT = 1024 * 1024;
export const DEFAULT_BACKEND_BODY_LIMIT = 1024 * 1024 * 1024;
