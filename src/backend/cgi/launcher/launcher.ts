import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { describeError } from "../../../base/errors.ts";
import { packageRoot } from "../../../base/package.ts";
import { findIdentity } from "../../programs/identity.ts";
import type { Command } from "../command.ts";
import type { Order, Report, WithId } from "./messages.ts";
import { signalGroup } from "./spawn.ts";

/** A launcher that has had no script for this long ends, and gives its memory back. */
const IDLE_MS = 60_000;
/** These options keep the launcher small, which makes its forks fast. */
const NODE_OPTIONS = ["--max-semi-space-size=1", "--v8-pool-size=1"];
/** This name for Node's own binary works even after an upgrade, and if `User` may not enter its folder. */
const OWN_BINARY = "/proc/self/exe";

/** A launcher that root starts becomes this user and group, as `User` and `Group` name them. */
export interface Account {
  readonly user: string | undefined;
  readonly group: string | undefined;
}

/** Sends an order about one script's process. */
export type Control = (order: Order) => void;

interface Script {
  readonly receive: (report: Report) => void;
  pid?: number;
}

let source: Buffer | undefined;

/** Reads the launcher's code. Call it before this process becomes a user who may be unable to read it. */
export function loadLauncher(): Buffer {
  source ??= readFileSync(`${packageRoot}dist/backend/cgi/launcher/main.js`);
  return source;
}

/** This is a worker's side of one launcher process. Once that has ended, a new `Launcher` is needed. */
export class Launcher {
  isOpen = true;
  private readonly child: ChildProcess;
  private readonly scripts = new Map<number, Script>();
  private readonly idleTimer = setTimeout(() => this.scripts.size === 0 && this.close(), IDLE_MS).unref();
  private lastId = 0;

  constructor({ user, group }: Account) {
    const code = loadLauncher();
    const identity = process.getuid?.() === 0 ? findIdentity(user, group) : null;
    const node = existsSync(OWN_BINARY) ? OWN_BINARY : process.execPath;
    this.child = spawn(node, [...NODE_OPTIONS, "-", JSON.stringify(identity)], {
      argv0: process.execPath,
      cwd: "/",
      env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
      // It gets a process group of its own, so that Ctrl-C lets the scripts finish.
      detached: true,
      stdio: ["pipe", "ignore", "ignore", "ipc"],
      serialization: "advanced",
    });
    this.child.stdin?.on("error", () => undefined).end(code);
    this.child.on("message", (reports: WithId<Report>[]) => {
      for (const [id, report] of reports) this.deliver(id, report);
    });
    this.child.on("error", (error) => this.abandon(`failed: ${describeError(error)}`));
    this.child.on("exit", (status, signal) => this.abandon(`ended with ${signal ?? `status ${status}`}`));
    this.child.unref();
  }

  /** Starts a command. `receive` gets its reports, of which the last is always "ended" or "failed". */
  start(command: Command, receive: Script["receive"]): Control {
    const id = ++this.lastId;
    const control: Control = (order) => {
      if (this.child.connected && this.scripts.has(id)) this.child.send([id, order], () => undefined);
    };
    this.scripts.set(id, { receive });
    control({ type: "start", command });
    return control;
  }

  /** Lets the launcher go. It ends the scripts that still run, and then exits. */
  close(): void {
    this.isOpen = false;
    clearTimeout(this.idleTimer);
    if (this.child.connected) this.child.disconnect();
  }

  private deliver(id: number, report: Report): void {
    const script = this.scripts.get(id);
    if (!script) return;
    if (report.type === "started") script.pid = report.pid;
    if (report.type === "ended" || report.type === "failed") this.scripts.delete(id);
    if (this.scripts.size === 0 && this.isOpen) this.idleTimer.refresh();
    script.receive(report);
  }

  /** Kills the scripts of a launcher that has gone, since nothing else would. */
  private abandon(what: string): void {
    this.close();
    const fault = {
      cause: `was lost, because its launcher ${what}`,
      fix: "The next request starts a new launcher",
    };
    for (const [id, { pid }] of this.scripts) {
      if (pid) signalGroup(pid, "SIGKILL");
      this.deliver(id, { type: "failed", fault });
    }
  }
}
