import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as delay } from "node:timers/promises";
import { describeError } from "../../base/errors.ts";
import { commandAs, type Identity } from "./identity.ts";
import { FOLDER, type Program, SOCKET } from "./program.ts";

/** A program that does not listen after this long is killed. */
const START_TIMEOUT_MS = 30_000;
const POLL_MS = 10;
const MAX_LINE_LENGTH = 8 * 1024;

/**
 * This shell runs beside each program. It reads the program's process ID, and then signals to pass on. When its input
 * ends, as it does even if vhostd is killed, it kills the program's process group and removes the program's folder.
 */
const WATCHDOG = `trap '' HUP INT TERM
read -r pid
while read -r signal; do kill -s "$signal" "$pid"; done
[ -z "$pid" ] || kill -s KILL -- "-$pid"
rm -rf -- "$1"`;

/** Root starts a program as one identity, and lets the workers, which may have another, reach its socket. */
export interface Identities {
  readonly program: Identity;
  readonly workers: Identity;
}

/** Makes a connection to a Unix socket and closes it at once. Resolves with whether it was made. */
export function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** One run of a program, from its start to its end, with its private folder and its watchdog. */
export class ProgramRun {
  readonly startedAt = performance.now();
  /** Resolves once all its processes are gone, with words that follow its name, as in "ended with status 1". */
  readonly ended: Promise<string>;
  /** Resolves with its socket once it listens, or with undefined if it ends first. */
  readonly socket: Promise<string | undefined>;
  pid: number | undefined = undefined;
  isListening = false;
  private readonly program: Program;
  private folder = "";
  private watchdog: ChildProcess | undefined = undefined;
  private hasEnded = false;

  /** `identities` gives undefined unless this process is root. `log` takes each line of the program's output. */
  constructor(program: Program, identities: () => Identities | undefined, log: (line: string) => void) {
    this.program = program;
    this.ended = this.execute(identities, log);
    this.socket = this.waitForSocket();
  }

  /** Asks the program to finish its requests, and kills it after `graceMs`. */
  stop(graceMs: number): void {
    if (this.watchdog?.stdin?.writable) this.watchdog.stdin.write(`${this.program.stopSignal}\n`);
    if (Number.isFinite(graceMs)) setTimeout(() => this.kill(), Math.max(graceMs, 0)).unref();
  }

  private kill(): void {
    this.watchdog?.stdin?.end();
  }

  private async execute(
    identities: () => Identities | undefined,
    log: (line: string) => void,
  ): Promise<string> {
    let cleanedUp: Promise<unknown> | undefined;
    try {
      const owners = identities();
      this.folder = mkdtempSync(join(tmpdir(), "vhostd-program-"));
      this.fillFolder(owners);
      cleanedUp = this.startWatchdog();
      const [status, signal] = await once(this.startProgram(owners?.program, log), "exit");
      return `ended with ${signal ?? `status ${status}`}`;
    } catch (error) {
      const { path } = error as NodeJS.ErrnoException;
      return `could not be started: ${path ? `${path}: ` : ""}${describeError(error)}`;
    } finally {
      this.hasEnded = true;
      this.kill();
      await cleanedUp;
      if (this.folder && !this.pid) rmSync(this.folder, { recursive: true, force: true });
    }
  }

  private fillFolder(owners: Identities | undefined): void {
    const socketFolder = join(this.folder, "run");
    for (const [name, text] of Object.entries(this.program.files ?? {})) {
      const path = join(this.folder, basename(name));
      writeFileSync(path, this.expand(text), { flag: "wx" });
      chmodSync(path, 0o440);
      if (owners) chownSync(path, 0, owners.program.gid);
    }
    mkdirSync(socketFolder, 0o700);
    if (!owners) return;
    chmodSync(socketFolder, owners.program.uid === owners.workers.uid ? 0o700 : 0o710);
    chownSync(socketFolder, owners.program.uid, owners.workers.gid);
    chmodSync(this.folder, 0o711);
  }

  /** Resolves once the watchdog has gone. If that was too early, the program is killed, since nothing watches it. */
  private async startWatchdog(): Promise<void> {
    this.watchdog = spawn("/bin/sh", ["-c", WATCHDOG, "vhostd-watchdog", this.folder], {
      cwd: "/",
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
    });
    this.watchdog.stdin?.on("error", () => undefined);
    await once(this.watchdog, "exit").catch(() => undefined);
    try {
      if (this.pid && !this.hasEnded) process.kill(-this.pid, "SIGKILL");
    } catch {
      // The watchdog has killed the process already.
    }
  }

  private startProgram(identity: Identity | undefined, log: (line: string) => void): ChildProcess {
    const { command, directory = "/", unloggedOutput } = this.program;
    const env = { PATH: process.env.PATH, ...this.program.env };
    const words = command.map((word) => this.expand(word));
    const [[file = "", ...args], options] = identity ? commandAs(identity, words, env) : [words, {}];
    const child = spawn(file, args, {
      env,
      ...options,
      cwd: directory,
      // The program gets a process group of its own, which the watchdog can kill, and which Ctrl-C does not reach.
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    });
    this.pid = child.pid;
    if (!child.pid) return child;
    this.watchdog?.stdin?.write(`${child.pid}\n`);
    const isLogged = (line: string): boolean =>
      line !== "" && !(unloggedOutput && line.match(unloggedOutput));
    for (const input of [child.stdout, child.stderr])
      createInterface({ input }).on("line", (line) => isLogged(line) && log(line.slice(0, MAX_LINE_LENGTH)));
    return child;
  }

  private async waitForSocket(): Promise<string | undefined> {
    while (!this.hasEnded) {
      this.isListening = await isListening(this.expand(SOCKET));
      if (this.isListening) return this.expand(SOCKET);
      if (performance.now() > this.startedAt + START_TIMEOUT_MS) this.kill();
      await delay(POLL_MS);
    }
    return undefined;
  }

  private expand(text: string): string {
    return text.replaceAll(FOLDER, () => this.folder);
  }
}
