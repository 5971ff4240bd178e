// The phases never wait. One that would have to throws one of these, and the request starts again.

/** A lookup or a password hash is under way, and its result will be at hand once the promise settles. */
export class Pending {
  readonly promise: Promise<unknown>;

  constructor(promise: Promise<unknown>) {
    this.promise = promise;
  }
}

/** What was opened is not what the rules were found for. */
export class Stale {}

/** Runs a phase until it no longer has to wait. */
export async function patiently<T>(phase: () => T): Promise<T> {
  for (;;) {
    try {
      return phase();
    } catch (error) {
      if (!(error instanceof Pending)) throw error;
      await error.promise;
    }
  }
}
