// The entry point of a worker process.

import { describeError } from "../base/errors.ts";
import { Batches } from "../log/batches.ts";
import { countLines } from "../log/losses.ts";
import { MAX_QUEUED } from "../log/sink.ts";
import { nonceKey } from "../site/guard/passwords/nonces.ts";
import type { Status } from "../status/status.ts";
import { managed } from "../tls/managed.ts";
import { ticketKeys } from "../tls/ticket-keys.ts";
import { LeaseClient } from "./leases.ts";
import type { WorkerCommand, WorkerMessage } from "./messages.ts";
import { dropPrivileges } from "./privileges.ts";
import { SingleProcess } from "./single-process.ts";
import { leaveStartFolder } from "./start-folder.ts";

function send(message: WorkerMessage, then?: () => void): void {
  process.send?.(message, undefined, undefined, () => then?.());
}

let queued = 0;
const lost = new Map<string, number>();

/** Log lines go to the primary, which writes them. If it falls behind, they are dropped here rather than piled up. */
const batches = new Batches((target, lines) => {
  if (queued > MAX_QUEUED) {
    lost.set(target, (lost.get(target) ?? 0) + countLines(lines));
    return;
  }
  queued += lines.length;
  send({ type: "log", target, lines }, () => {
    queued -= lines.length;
    for (const [name, count] of lost) send({ type: "lost", target: name, count });
    lost.clear();
  });
});

let status: Promise<Status> | undefined;
let onStatus: ((status: Status) => void) | undefined;

/** Asks the primary for the status. Requests that arrive together share one answer, so that a flood costs it little. */
function readStatus(): Promise<Status> {
  status ??= new Promise((resolve) => {
    onStatus = resolve;
    send({ type: "status" });
  });
  return status;
}

const leases = new LeaseClient(send);
const server = new SingleProcess(
  batches,
  {
    add: (counts) => send({ type: "counts", counts }),
    read: readStatus,
  },
  leases.lease,
);

async function sendGauges(): Promise<void> {
  for (const gauges of await server.poll()) send({ type: "gauges", gauges });
}

async function exitAfter(work: Promise<void>): Promise<void> {
  await work;
  await sendGauges();
  batches.flush();
  // Messages leave in order, so once this one has gone the last lines have too.
  send({ type: "done" }, () => process.exit(0));
}

async function handle(command: WorkerCommand): Promise<void> {
  if (command.type === "certificates") return managed.update(command.update);
  if (command.type === "stop") return exitAfter(server.stop(command.graceMs));
  if (command.type === "retire") {
    await server.drain();
    send({ type: "done" });
    return exitAfter(server.retire());
  }
  if (command.type === "lease") return leases.receive(command);
  if (command.type === "poll") return sendGauges();
  if (command.type === "status") {
    onStatus?.(command.status);
    status = onStatus = undefined;
    return;
  }
  try {
    if (command.type === "adopt") {
      ticketKeys.follow(command.tickets);
      nonceKey.set(command.nonceKey);
      await server.adopt(command.snapshot);
      dropPrivileges(command.snapshot.config);
    } else {
      await server.listen();
      // The worker leaves its start folder only now, so that an error at start-up names its file as the user did.
      leaveStartFolder();
    }
    send({ type: "done" });
  } catch (error) {
    send({ type: "done", failure: describeError(error) });
  }
}

// A terminal signals the whole group, and it is for the primary to act. `USR1` would open the inspector.
for (const signal of ["SIGINT", "SIGHUP", "SIGUSR1"]) process.on(signal, () => undefined);
// On TERM the primary starts another worker before it retires this one, so that no listening socket closes.
process.on("SIGTERM", () => send({ type: "replace" }));
process.on("message", handle);
process.title = "vhostd worker";
send({ type: "done" });
