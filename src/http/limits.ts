export interface Limits {
  readonly limitRequestLine: number;
  readonly limitRequestFieldSize: number;
  /** The number of header lines, and the size of the body, may each be 0 for no limit. */
  readonly limitRequestFields: number;
  readonly limitRequestBody: number;
}

/** The most bytes in all of a message's header lines, and likewise in its trailers and chunk extensions. */
export const MAX_HEAD_SIZE = 64 * 1024;

/** Returns the limit on all of a request's header lines. It grows for a server that takes long lines, as for Kerberos. */
export function maxFieldBytes({ limitRequestFieldSize }: Limits): number {
  return Math.max(MAX_HEAD_SIZE, 2 * limitRequestFieldSize);
}

export const DEFAULT_BODY_LIMIT = 1024 * 1024;
export const DEFAULT_BACKEND_BODY_LIMIT = 1024 * 1024 * 1024;
