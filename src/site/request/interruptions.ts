// What the phases throw to have a request started again, or given up.
import type { Bytes } from "../../base/bytes.ts";

const MAX_VALUE_LENGTH = 64 * 1024;

/** A name lookup or a password hash is under way. The request starts again once the promise has settled. */
export class Pending {
  readonly promise: Promise<unknown>;

  constructor(promise: Promise<unknown>) {
    this.promise = promise;
  }
}

/** Rules that feed a value into itself have made it too long. The request gets 500. */
export class ValueTooLong extends Error {}

/** Conditions that make subrequests have multiplied. The request gets 500. */
export class TooManySubrequests extends Error {}

/** The client is no longer there for a request that was waiting to start again. */
export class ClientGone extends Error {
  constructor() {
    super("The client left while its slow patterns waited for their turn");
  }
}

/** Returns the value, or throws `ValueTooLong`. */
export function bounded(name: string, value: Bytes): Bytes {
  if (value.length > MAX_VALUE_LENGTH)
    throw new ValueTooLong(`The rules make ${name} longer than ${MAX_VALUE_LENGTH} bytes`);
  return value;
}
