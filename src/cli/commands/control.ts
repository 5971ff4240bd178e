import { existsSync, statSync } from "node:fs";
import { unlink } from "node:fs/promises";
import { setTimeout as delay } from "node:timers/promises";
import { describeError, Failure } from "../../base/errors.ts";
import { formatProblem } from "../../config/problem.ts";
import { readDraft } from "../../config/read/read.ts";
import { defaultPidFile, isServerOf, runningServer } from "../../daemon/pid-file.ts";
import { diagnose } from "../../diagnose/checks/findings.ts";
import { logUnwritable } from "../../diagnose/checks/logs.ts";
import type { Flags } from "../arguments.ts";
import { errorLines, load, sourceOf } from "../source.ts";
import { UsageError } from "../usage.ts";

const SIGNALS = new Map([
  ["stop", "SIGTERM"],
  ["graceful", "SIGUSR1"],
  ["restart", "SIGHUP"],
]);

/** What would stop a reload, as far as another process can tell. */
async function reloadErrors(flags: Flags): Promise<string[]> {
  try {
    const loaded = await load(flags);
    const logs = diagnose(loaded, [logUnwritable]).filter(({ code }) => code === logUnwritable.code);
    return [...errorLines(loaded.problems), ...logs.map(formatProblem)];
  } catch (error) {
    return [describeError(error)];
  }
}

/** `-k`. It works even if the file has since been broken, for that is when a server needs stopping. */
export async function signalServer(flags: Flags): Promise<number> {
  const signal = SIGNALS.get(flags.signal ?? "");
  if (!signal) throw new UsageError(`-k takes stop, graceful or restart, not "${flags.signal}"`);
  const { draft, problems } = readDraft(sourceOf(flags));
  const errors = signal === "SIGTERM" ? errorLines(problems.all) : await reloadErrors(flags);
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
    if (errors.length === 0) return 0;
    const outcome =
      "The server reopens its logs. If it finds these errors too, it keeps its old configuration.";
    throw new Failure([...errors, outcome].join("\n"));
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
