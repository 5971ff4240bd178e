import { setTimeout as delay } from "node:timers/promises";
import type { Supervisor } from "../../daemon/supervisor.ts";
import type { SignalHandlers } from "./signals.ts";

/** After a second signal the process ends within this time, whatever is stuck. */
const HURRIED_MS = 4000;

interface Handlers extends SignalHandlers {
  /** Settles once another server could start. */
  stopGracefully(): Promise<void>;
}

/** The ways to end the process. Each may follow a gentler one, and cut it short. */
export function handlersFor(supervisor: Supervisor, started: Promise<void>): Handlers {
  const settled = started.catch(() => undefined);
  let isStopping = false;
  return {
    reload: () => void supervisor.reload(),
    async stop() {
      const isSecond = isStopping;
      isStopping = true;
      if (isSecond) await Promise.race([supervisor.stopNow(), delay(HURRIED_MS)]);
      else await settled.then(() => supervisor.stop());
      supervisor.removePidFile();
      process.exit(0);
    },
    async stopGracefully() {
      await settled;
      const { released, stopped } = supervisor.stopGracefully();
      // A turn later, so that `-k` has had its answer.
      void Promise.all([released, stopped]).then(() => setImmediate(() => process.exit(0)));
      await released;
    },
  };
}
