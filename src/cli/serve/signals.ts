// Turns signals into reloads and stops.
import { setTimeout as delay } from "node:timers/promises";
import type { Supervisor } from "../../daemon/supervisor.ts";

interface SignalHandlers {
  stop(): void;
  reload(): void;
}

/** Gives the signals to a server, once there is one. */
export type HandOver = (handlers: SignalHandlers) => void;

/**
 * Handles signals while the server is still loading. Without a handler, `USR1` would open Node's inspector, `HUP` would
 * kill the process, and PID 1 would ignore `TERM`.
 */
export function holdSignals(): HandOver {
  let wantsReload = false;
  let current: SignalHandlers = {
    stop: () => process.exit(0),
    reload: () => {
      wantsReload = true;
    },
  };
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => current.stop());
  for (const signal of ["SIGHUP", "SIGUSR1"]) process.on(signal, () => current.reload());
  return (handlers) => {
    current = handlers;
    if (wantsReload) handlers.reload();
  };
}

/** After a second signal the process ends within this time, whatever is stuck. */
const FORCED_STOP_MS = 4000;

interface Handlers extends SignalHandlers {
  /** Resolves once the ports and the PID file are free for another server. */
  stopGracefully(): Promise<void>;
}

/** Returns a running server's handlers. `stop` cuts a graceful stop short, and a second `stop` waits for nothing. */
export function handlersFor(supervisor: Supervisor, started: Promise<void>): Handlers {
  const settled = started.catch(() => undefined);
  let isStopping = false;
  return {
    reload: () => void supervisor.reload(),
    async stop() {
      const isSecond = isStopping;
      isStopping = true;
      if (isSecond) await Promise.race([supervisor.stopNow(), delay(FORCED_STOP_MS)]);
      else await settled.then(() => supervisor.stop());
      supervisor.removePidFile();
      process.exit(0);
    },
    async stopGracefully() {
      await settled;
      const { released, stopped } = supervisor.stopGracefully();
      // The exit waits for one turn of the event loop, so that `-k` gets its answer first.
      void Promise.all([released, stopped]).then(() => setImmediate(() => process.exit(0)));
      await released;
    },
  };
}
