// Tells systemd how the start went, for a unit with `Type=notify`.
import { execFile } from "node:child_process";
import { promisify } from "node:util";

/** The exit status after a crash. The units restart on it, and not on 1, which a failed start gives. */
const CRASHED = 70;

const socket = process.env.NOTIFY_SOCKET;
// The variable is removed so that workers, piped logs and scripts do not inherit it.
delete process.env.NOTIFY_SOCKET;

/** Sends systemd a message through `systemd-notify`, since Node cannot write to a Unix datagram socket. */
async function notify(...args: string[]): Promise<void> {
  if (!socket) return;
  await promisify(execFile)("systemd-notify", args, { env: { ...process.env, NOTIFY_SOCKET: socket } });
}

/** Reports that the server listens, which lets `systemctl start` return. From then on a crash exits with `CRASHED`. */
export function notifyReady(status: string): Promise<void> {
  if (socket) {
    process.on("uncaughtExceptionMonitor", () => {
      process.once("exit", () => {
        process.exitCode = CRASHED;
      });
    });
  }
  return notify("--ready", `--status=${status}`);
}

/** Puts the first error where `systemctl status` shows it. The journal has them all. */
export function notifyFailure(errors: string): Promise<void> {
  return notify(`--status=${errors.split("\n")[0]}`).catch(() => undefined);
}
