// Restarts the phases after a wait. They never wait themselves: one that needs a lookup or a hash throws instead.
import { setImmediate } from "node:timers/promises";
import { clock } from "../../base/clock.ts";
import type { Eventually } from "../../base/eventually.ts";
import { nextTurn, withAllowance } from "../../lang/pattern/allowance.ts";
import { PatternPostponed } from "../../lang/pattern/errors.ts";
import { Stale } from "../disk/open.ts";
import type { Client } from "./client.ts";
import { ClientGone, Pending } from "./interruptions.ts";

/** A file that has changed under this many attempts is taken as it is found. */
const MAX_TRIES = 4;

type Attempt<T> = (isLastTry: boolean) => Eventually<T>;

/** Runs an attempt until nothing interrupts it. The usual one succeeds at once, and then no promise is made. */
export function withRetries<T>(client: Pick<Client, "isGone">, attempt: Attempt<T>): Eventually<T> {
  try {
    const result = withAllowance(0, attempt, false);
    return result instanceof Promise ? result.catch((error) => retry(client, attempt, error)) : result;
  } catch (error) {
    return retry(client, attempt, error);
  }
}

async function retry<T>(
  client: Pick<Client, "isGone">,
  attempt: Attempt<T>,
  firstError: unknown,
): Promise<T> {
  let error = firstError;
  for (let tries = 1, turns = 0; ; ) {
    if (error instanceof Stale) tries++;
    else if (error instanceof Pending) await error.promise;
    else if (!(error instanceof PatternPostponed)) throw error;
    else {
      await nextTurn(turns++);
      if (client.isGone) throw new ClientGone();
    }
    clock.tick();
    try {
      return await withAllowance(turns, attempt, tries >= MAX_TRIES);
    } catch (next) {
      error = next;
    }
  }
}

/** Lets other connections have a turn in the middle of long work. */
export async function pause(): Promise<void> {
  await setImmediate();
  clock.tick();
}
