import { existsSync, statSync } from "node:fs";
import { unlink } from "node:fs/promises";
import { setTimeout as delay } from "node:timers/promises";
import { describeError, Failure } from "../base/errors.ts";
import { escapeControls } from "../base/escape.ts";
import { readDraft } from "../config/read/read.ts";
import { defaultPidFile, isServerOf, runningServer } from "../daemon/pid-file.ts";
import type { Flags } from "./arguments.ts";
import { printError } from "./output.ts";
import { errorLines, sourceOf } from "./source.ts";
import { UsageError } from "./usage.ts";

const SIGNALS = new Map([
  ["stop", "SIGTERM"],
  ["graceful", "SIGUSR1"],
  ["restart", "SIGHUP"],
]);

/** `-k`. It works even if the file has since been broken, for that is when a server needs stopping. */
export async function signalServer(flags: Flags): Promise<number> {
  const signal = SIGNALS.get(flags.signal ?? "");
  if (!signal) throw new UsageError(`-k takes stop, graceful or restart, not "${flags.signal}"`);
  const { draft, problems } = readDraft(sourceOf(flags));
  const errors = errorLines(problems.all);
  const path = draft.globals.pidFile ?? defaultPidFile(draft.globals);
  const server = runningServer(path);
  if (!server) {
    const reason = existsSync(path)
      ? `${path} is stale, and names no running vhostd`
      : `there is no PidFile at ${path}`;
    throw new Failure([...errors, `Nothing was signalled: ${reason}.`].join("\n"));
  }
  try {
    process.kill(server.pid, signal);
  } catch (error) {
    throw new Failure(`Cannot signal process ${server.pid}: ${describeError(error)}.`);
  }
  if (signal !== "SIGTERM") {
    if (errors.length > 0)
      printError(
        ...errors.map(escapeControls),
        "If the server finds these errors too, it keeps its old configuration.",
      );
    return 0;
  }
  const giveUp = performance.now() + (draft.globals.gracefulShutdownTimeout + 5) * 1000;
  while (isServerOf(server.pid, server.stats)) {
    if (performance.now() > giveUp)
      throw new Failure(`Process ${server.pid} was told to stop, and is still running.`);
    await delay(20);
  }
  // Under -X a server that gave up root can only empty its file.
  if (statSync(path, { throwIfNoEntry: false })?.size === 0) await unlink(path).catch(() => undefined);
  return 0;
}
