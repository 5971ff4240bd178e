import {
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { errorCode } from "../base/errors.ts";

const HEARTBEAT_MS = 2000;
const STALE_MS = 30_000;

function orNothing<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch {
    return undefined;
  }
}

/** Returns a text that is the same for processes that can see each other's ids. */
function machine(): string {
  return `${hostname()} ${orNothing(() => readlinkSync("/proc/self/ns/pid")) ?? ""}`;
}

function lockNumbers(folder: string): number[] {
  return readdirSync(folder).flatMap((name) => (/^lock\.\d{1,15}$/.test(name) ? Number(name.slice(5)) : []));
}

function isHeld(path: string): boolean {
  if ((statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < Date.now() - STALE_MS) return false;
  const [pid, where] = orNothing(() => readFileSync(path, "utf8").split("\n")) ?? [];
  if (where !== machine()) return true;
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return errorCode(error) !== "ESRCH";
  }
}

/**
 * A lock on a folder, among servers on any machines. Its holder keeps touching the file, so a crash frees it.
 * Each holder makes the file with the next number: were a stale one deleted instead, two could both take it over.
 */
export class Lock {
  private readonly path: string;
  private readonly heartbeat: NodeJS.Timeout;

  private constructor(path: string) {
    this.path = path;
    this.heartbeat = setInterval(() => this.touch(new Date()), HEARTBEAT_MS).unref();
  }

  /** Returns undefined if another process holds the lock. */
  static take(folder: string): Lock | undefined {
    const pathOf = (number: number): string => join(folder, `lock.${number}`);
    const last = Math.max(0, ...lockNumbers(folder));
    if (isHeld(pathOf(last))) return undefined;
    const path = pathOf(last + 1);
    try {
      writeFileSync(path, `${process.pid}\n${machine()}\n`, { flag: "wx", mode: 0o600 });
    } catch (error) {
      if (errorCode(error) === "EEXIST") return undefined;
      rmSync(path, { force: true });
      throw error;
    }
    // While this process stalled, others may have taken this number, moved on and deleted its file.
    const numbers = lockNumbers(folder);
    if (numbers.some((number) => number > last + 1)) return undefined;
    for (const number of numbers) if (number <= last) rmSync(pathOf(number), { force: true });
    return new Lock(path);
  }

  release(): void {
    clearInterval(this.heartbeat);
    this.touch(new Date(0));
  }

  private touch(time: Date): void {
    orNothing(() => utimesSync(this.path, time, time));
  }
}
