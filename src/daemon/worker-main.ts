// The entry point of a worker process.
import { describeError } from "../base/errors.ts";
import { Batches } from "../log/batches.ts";
import { countLines } from "../log/losses.ts";
import { MOST_QUEUED } from "../log/outlet.ts";
import type { Command, Notice } from "./messages.ts";
import { dropPrivileges } from "./privileges.ts";
import { Solo } from "./solo.ts";

function tell(notice: Notice, then?: () => void): void {
  process.send?.(notice, undefined, undefined, () => then?.());
}

let queued = 0;
const lost = new Map<string, number>();

/** The primary writes the logs. If it falls behind, lines are dropped here rather than piled up. */
const batches = new Batches((target, lines) => {
  if (queued > MOST_QUEUED) {
    lost.set(target, (lost.get(target) ?? 0) + countLines(lines));
    return;
  }
  queued += lines.length;
  tell({ type: "log", target, lines }, () => {
    queued -= lines.length;
    for (const [name, count] of lost) tell({ type: "lost", target: name, count });
    lost.clear();
  });
});

const solo = new Solo(batches);

async function exitAfter(work: Promise<void>): Promise<void> {
  await work;
  batches.flush();
  // Messages leave in order, so once this one has gone the last lines have too.
  tell({ type: "done" }, () => process.exit(0));
}

async function obey(command: Command): Promise<void> {
  if (command.type === "stop" || command.type === "retire") return exitAfter(solo[command.type]());
  try {
    if (command.type === "adopt") {
      await solo.adopt(command.orders);
      dropPrivileges(command.orders.config);
    } else {
      await solo.listen();
    }
    tell({ type: "done" });
  } catch (error) {
    tell({ type: "done", failure: describeError(error) });
  }
}

// A terminal signals the whole group, and it is for the primary to act. `USR1` would open the inspector.
for (const signal of ["SIGINT", "SIGHUP", "SIGUSR1"]) process.on(signal, () => undefined);
// The primary starts another before it lets this one go, so that no socket closes.
process.on("SIGTERM", () => tell({ type: "resign" }));
process.on("message", obey);
process.title = "vhostd worker";
tell({ type: "done" });
