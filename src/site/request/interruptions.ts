// What the phases throw. They never wait: one that would have to makes the request start again.
import type { Bytes } from "../../base/bytes.ts";
import { nextTurn, withAllowance } from "../../lang/pattern/allowance.ts";
import { PatternPostponed } from "../../lang/pattern/errors.ts";

const MAX_VALUE_LENGTH = 64 * 1024;

/** Rules that feed a value into itself have made it too long, and the request is given up. */
export class ValueTooLong extends Error {}

/** Conditions that make subrequests have multiplied, and the request is given up. */
export class TooManySubrequests extends Error {}

export function bounded(name: string, value: Bytes): Bytes {
  if (value.length > MAX_VALUE_LENGTH)
    throw new ValueTooLong(`The rules make ${name} longer than ${MAX_VALUE_LENGTH} bytes`);
  return value;
}

/** A lookup or a password hash is under way, and its result will be at hand once the promise settles. */
export class Pending {
  readonly promise: Promise<unknown>;

  constructor(promise: Promise<unknown>) {
    this.promise = promise;
  }
}

/** Runs a phase until it no longer has to wait. */
export async function retryWhilePending<T>(phase: () => T): Promise<T> {
  for (let turns = 0; ; ) {
    try {
      return withAllowance(turns, phase, undefined);
    } catch (error) {
      if (error instanceof PatternPostponed) await nextTurn(turns++);
      else if (error instanceof Pending) await error.promise;
      else throw error;
    }
  }
}
