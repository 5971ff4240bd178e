export interface SignalHandlers {
  stop(): void;
  reload(): void;
}

/** Gives the signals to a server, once there is one. */
export type HandOver = (handlers: SignalHandlers) => void;

/**
 * Listens for signals from the first moment: unheard, `USR1` opens Node's inspector, `HUP` kills,
 * and PID 1 ignores `TERM`. Returns the function that hands them over to the server.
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
