import { spawn } from "node:child_process";
import { type Outlet, streamOutlet } from "./outlet.ts";

const RESTART_MS = 1000;

interface Running {
  readonly input: Outlet;
  readonly ended: Promise<void>;
  hasEnded: boolean;
}

/** Pipes a log into a shell command, which is started again if it ends. */
export function commandOutlet(
  command: string,
  cwd: string,
  forward: (stream: 1 | 2, output: Buffer) => void,
): Outlet {
  let startedAt = 0;
  const start = (): Running => {
    startedAt = performance.now();
    // In a group of its own, so that Ctrl-C leaves it to write the last lines.
    const child = spawn(command, { shell: true, cwd, detached: true });
    const ended = new Promise<void>((resolve) =>
      child.on("error", () => resolve()).on("close", () => resolve()),
    );
    child.stdout?.on("data", (output) => forward(1, output));
    child.stderr?.on("data", (output) => forward(2, output));
    // With no descriptors left, a child has no pipes.
    const running = {
      input: streamOutlet(child.stdin ?? process.stderr, Boolean(child.stdin)),
      ended,
      hasEnded: !child.stdin,
    };
    void ended.then(() => Object.assign(running, { hasEnded: true }));
    return running;
  };
  let running = start();
  return {
    write(lines) {
      if (running.hasEnded && performance.now() - startedAt > RESTART_MS) running = start();
      return running.hasEnded ? { lines, reason: "the command has ended" } : running.input.write(lines);
    },
    close: () => running.input.close().then(() => running.ended),
  };
}
