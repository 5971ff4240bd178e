import { spawn } from "node:child_process";
import { Failure } from "../../base/errors.ts";

const MARK = "VHOSTD_DETACHED";

/** Whether this is the process that `detach` started. */
export function isDetached(): boolean {
  return process.env[MARK] === "1" && process.send !== undefined;
}

/** Starts this command again in the background, and settles with what it says once it listens. */
export function detach(): Promise<string> {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    env: { ...process.env, [MARK]: "1" },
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
