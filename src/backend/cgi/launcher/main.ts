// This is the entry point of a launcher: the small process that starts a worker's scripts and relays their streams.
// A fork takes longer the more memory a process has, and holds up its event loop, so a worker does not fork for a request.
import type { ChildProcess } from "node:child_process";
import { describeError } from "../../../base/errors.ts";
import type { Identity } from "../../programs/identity.ts";
import type { Command } from "../command.ts";
import { findStartFault } from "../executable.ts";
import type { Order, Report, Stream, WithId } from "./messages.ts";
import { signalGroup, spawnCommand } from "./spawn.ts";

/** A stream is paused after this many bytes, until the worker asks for more. */
const WINDOW = 128 * 1024;
/** As in Apache, a script has this long between TERM and KILL. */
const KILL_DELAY_MS = 3000;
/** A background job may keep a finished script's error stream open. It is read for this much longer. */
const STDERR_GRACE_MS = 500;

const children = new Map<number, ChildProcess>();
let unsent: WithId<Report>[] = [];

/** Sends a report. Those of one turn of the event loop go in one message. */
function report(id: number, what: Report): void {
  if (unsent.push([id, what]) > 1) return;
  setImmediate(() => {
    if (process.connected) process.send?.(unsent, undefined, undefined, () => undefined);
    unsent = [];
  });
}

function reportSpawnError(id: number, error: unknown): void {
  const fix =
    "Check that it is a program for this system, and that the user has processes and descriptors left";
  report(id, { type: "failed", fault: { cause: `could not be started: ${describeError(error)}`, fix } });
}

function relay(id: number, child: ChildProcess, type: Stream): void {
  let sent = 0;
  // Unlike `pause`, reading on demand also holds once the process has exited, when Node resumes its streams.
  const read = (): void => {
    while (sent < WINDOW) {
      const chunk: Buffer | null | undefined = child[type]?.read();
      if (!chunk) return;
      sent += chunk.length;
      report(id, { type, bytes: chunk.toString("latin1"), isPaused: sent >= WINDOW });
    }
  };
  child[type]?.on("readable", read).on("error", () => undefined);
  child[type]?.on("credit", () => {
    sent = 0;
    read();
  });
}

function watch(id: number, child: ChildProcess): void {
  const { pid } = child.on("error", (error) => reportSpawnError(id, error));
  if (!pid) return;
  let grace: NodeJS.Timeout | undefined;
  let hasOutputEnded = false;
  const closeIfFinished = (): void => {
    const hasExited = child.exitCode !== null || child.signalCode !== null;
    if (hasOutputEnded && hasExited) grace ??= setTimeout(() => child.stderr?.destroy(), STDERR_GRACE_MS);
  };
  children.set(id, child);
  report(id, { type: "started", pid });
  relay(id, child, "stdout");
  relay(id, child, "stderr");
  child.stdin?.on("error", () => undefined);
  child.stdout?.on("end", () => {
    hasOutputEnded = true;
    report(id, { type: "output-ended" });
    closeIfFinished();
  });
  child.on("exit", closeIfFinished).on("close", (status, signal) => {
    clearTimeout(grace);
    children.delete(id);
    report(id, { type: "ended", how: signal ?? `status ${status}` });
  });
}

function start(id: number, command: Command): void {
  const fault = findStartFault(command.file);
  try {
    if (fault) report(id, { type: "failed", fault });
    else watch(id, spawnCommand(command));
  } catch (error) {
    reportSpawnError(id, error);
  }
}

/** Ends a script and whatever it has started. */
function terminate(child: ChildProcess): void {
  const leader = child.pid as number;
  signalGroup(leader, "SIGTERM");
  for (const stream of child.stdio) stream?.destroy();
  setTimeout(() => signalGroup(leader, "SIGKILL"), KILL_DELAY_MS);
}

function obey([id, order]: WithId<Order>): void {
  const child = children.get(id);
  if (order.type === "start") start(id, order.command);
  else if (!child) return;
  else if (order.type === "terminate") terminate(child);
  else if (order.type === "resume") child[order.stream]?.emit("credit");
  else if (!order.bytes) child.stdin?.end();
  else child.stdin?.write(order.bytes, (error) => report(id, { type: "taken", wantsMore: !error }));
}

function terminateAll(): void {
  for (const child of children.values()) terminate(child);
}

// A worker that is root names the identity to take.
const identity: Identity | null = JSON.parse(process.argv[2] ?? "null");
if (identity) {
  process.setgroups?.([identity.gid, ...identity.groups]);
  process.setgid?.(identity.gid);
  process.setuid?.(identity.uid);
}
process.title = "vhostd cgi";
// The launcher ends when its worker does, however that ends. `USR1` would open the inspector.
for (const signal of ["SIGINT", "SIGHUP", "SIGTERM", "SIGUSR1"]) process.on(signal, () => undefined);
process.on("message", obey).on("disconnect", terminateAll);
