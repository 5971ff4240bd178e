// Some checks try each line against every other. A bound on their time keeps `-t` quick on any configuration.

export class OutOfTime extends Error {}

let deadline: { readonly clock: number; readonly processor: number } | undefined;

function processorTime(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Throws once the running check has used up its time. Only processor time counts, so a busy machine finds the same. */
export function keepInTime(): void {
  if (deadline && performance.now() > deadline.clock && processorTime() > deadline.processor)
    throw new OutOfTime();
}

/** Runs `work` with a time limit that `keepInTime` enforces, and returns whether it finished. */
export function finishesIn(milliseconds: number, work: () => void): boolean {
  deadline = { clock: performance.now() + milliseconds, processor: processorTime() + milliseconds };
  try {
    work();
    return true;
  } catch (error) {
    if (error instanceof OutOfTime) return false;
    throw error;
  } finally {
    deadline = undefined;
  }
}
