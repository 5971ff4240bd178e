import { spawn } from "node:child_process";
import { Failure } from "../../base/errors.ts";

const DETACHED_VARIABLE = "VHOSTD_DETACHED";

/** Returns whether this is the process that `detach` started. */
export function isDetached(): boolean {
  return process.env[DETACHED_VARIABLE] === "1" && process.send !== undefined;
}

/** Runs this command again in the background, for `--daemon`. It resolves with the message that the server listens. */
export function detach(): Promise<string> {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    env: { ...process.env, [DETACHED_VARIABLE]: "1" },
  });
  return new Promise((resolve, reject) => {
    let failure = "The server ended before it was listening.";
    child.on("message", ({ hasStarted, text }: { hasStarted: boolean; text: string }) => {
      if (hasStarted) resolve(text);
      else failure = text;
    });
    child.on("error", reject).on("close", () => reject(new Failure(failure)));
  });
}

export function reportToParent(hasStarted: boolean, text: string): Promise<void> {
  return new Promise((resolve) =>
    process.send?.({ hasStarted, text }, undefined, undefined, () => resolve()),
  );
}
