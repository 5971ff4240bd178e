// Runs `-k`, which controls a running server. It needs only the `PidFile` line, so it works with a broken configuration too.
import { existsSync, type Stats, statSync } from "node:fs";
import { unlink } from "node:fs/promises";
import { setTimeout as delay } from "node:timers/promises";
import { describeError, errorCode, Failure } from "../../base/errors.ts";
import { escapeControls } from "../../base/escape.ts";
import { formatProblem } from "../../config/problem.ts";
import { readDraft } from "../../config/read/read.ts";
import { ask, connectControl, socketPath } from "../../daemon/control.ts";
import { defaultPidFile, isServerOf, runningServer } from "../../daemon/pid-file.ts";
import { diagnose } from "../../inspect/checks/findings.ts";
import { logUnwritable } from "../../inspect/checks/logs.ts";
import type { Flags } from "../arguments.ts";
import { painter, print, printError, printJson } from "../output.ts";
import { isDetached } from "../serve/detach.ts";
import type { HandOver } from "../serve/signals.ts";
import { errorLines, load, sourceOf } from "../source.ts";
import { UsageError } from "../usage.ts";
import { statusText } from "./status-text.ts";

const ANSWER_SECONDS = 30;
const RELOAD_SECONDS = 300;

interface Running {
  readonly pid: number;
  readonly pidFile: string;
  readonly stats: Stats;
  readonly gracefulShutdownTimeout: number;
}

const ACTIONS = new Map<string, (server: Running, flags: Flags) => Promise<void>>([
  ["stop", stop],
  ["graceful-stop", stopGracefully],
  ["graceful", (server, flags) => reload(server, flags, "SIGUSR1")],
  ["restart", (server, flags) => reload(server, flags, "SIGHUP")],
  ["status", printStatus],
]);

/** `-k start` is `--daemon`, except that a server which is running already is no error, as for `apachectl`. */
export async function startServer(flags: Flags, handOver: HandOver): Promise<number> {
  const { globals } = readDraft(sourceOf(flags)).draft;
  const server = isDetached() ? undefined : runningServer(globals.pidFile ?? defaultPidFile(globals));
  if (!server) return (await import("../serve/serve.ts")).serve({ ...flags, daemon: true }, handOver);
  print(`vhostd is already running, as process ${server.pid}.`);
  return 0;
}

export async function signalServer(flags: Flags): Promise<number> {
  if (flags.json && flags.signal !== "status")
    throw new UsageError(`--json does not go with -k ${flags.signal}`);
  const action = ACTIONS.get(flags.signal ?? "");
  if (!action)
    throw new UsageError(
      `-k takes start, stop, graceful-stop, graceful, restart or status, not "${flags.signal}"`,
    );
  const { draft, problems } = readDraft(sourceOf(flags));
  const pidFile = draft.globals.pidFile ?? defaultPidFile(draft.globals);
  const server = runningServer(pidFile);
  if (!server) {
    const reason = existsSync(pidFile)
      ? `${pidFile} is stale, and names no running vhostd`
      : `there is no PidFile at ${pidFile}`;
    const result = action === printStatus ? "No server was found" : "Nothing was signalled";
    throw new Failure([...errorLines(problems.all), `${result}: ${reason}.`].join("\n"));
  }
  await action({ ...server, pidFile, gracefulShutdownTimeout: draft.globals.gracefulShutdownTimeout }, flags);
  return 0;
}

function signal({ pid }: Running, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch (error) {
    throw new Failure(`Cannot signal process ${pid}: ${describeError(error)}.`);
  }
}

async function stop(server: Running): Promise<void> {
  const { pid, pidFile, stats, gracefulShutdownTimeout } = server;
  signal(server, "SIGTERM");
  const giveUp = performance.now() + (gracefulShutdownTimeout + 15) * 1000;
  while (isServerOf(pid, stats)) {
    if (performance.now() > giveUp)
      throw new Failure(`Process ${pid} was told to stop, and is still running.`);
    await delay(20);
  }
  await removeLeftovers(pidFile);
}

/** Removes the empty PID file and the socket that a `-X` server leaves behind once it has given up root. */
async function removeLeftovers(pidFile: string): Promise<void> {
  if (statSync(pidFile, { throwIfNoEntry: false })?.size !== 0) return;
  await Promise.allSettled([unlink(pidFile), unlink(socketPath(pidFile))]);
}

/** Asks for a graceful stop. A server of an earlier release has no control socket, so it is sent `TERM`. */
async function stopGracefully(server: Running): Promise<void> {
  const socket = await connectControl(server.pidFile).catch(() => undefined);
  if (!socket) return stop(server);
  await ask(socket, "graceful-stop", RELOAD_SECONDS);
  await removeLeftovers(server.pidFile);
  print(`Process ${server.pid} takes no more connections, and ends when its responses have.`);
}

async function reload(server: Running, flags: Flags, fallback: NodeJS.Signals): Promise<void> {
  const socket = await connectControl(server.pidFile).catch(() => undefined);
  if (!socket) return reloadBySignal(server, flags, fallback);
  const { succeeded, problems, verdict } = await ask(socket, "reload", RELOAD_SECONDS);
  if (!succeeded) throw new Failure([...problems, verdict].join("\n"));
  if (problems.length > 0) printError(...problems.map(escapeControls));
  print(escapeControls(verdict));
}

/** Reloads a server that has no control socket. It cannot report the outcome, so the configuration is checked here. */
async function reloadBySignal(server: Running, flags: Flags, name: NodeJS.Signals): Promise<void> {
  const errors = await reloadErrors(flags).catch((error) => [describeError(error)]);
  signal(server, name);
  const outcome =
    "The server reopens its logs. If it finds these errors too, it keeps its old configuration.";
  if (errors.length > 0) throw new Failure([...errors, outcome].join("\n"));
  print(`Process ${server.pid} was told to reload. Its error log has the outcome.`);
}

async function reloadErrors(flags: Flags): Promise<string[]> {
  const loaded = await load(flags);
  const logs = diagnose(loaded, [logUnwritable]).filter(({ code }) => code === logUnwritable.code);
  return [...errorLines(loaded.problems), ...logs.map(formatProblem)];
}

async function printStatus({ pid, pidFile }: Running, { json }: Flags): Promise<void> {
  const socket = await connectControl(pidFile).catch((error) => {
    const fix =
      errorCode(error) === "EACCES"
        ? "Ask as the user who started it"
        : "If it is of an earlier release, stop it and start it again";
    throw new Failure(
      `Process ${pid} is running, but does not answer at ${socketPath(pidFile)}: ${describeError(error)}. ${fix}.`,
    );
  });
  const status = await ask(socket, "status", ANSWER_SECONDS);
  if (json) printJson(status);
  else print(statusText(status, painter(process.stdout)));
}
