// Runs a domain's `MDNotifyCmd`.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { commandAs, findIdentity } from "../backend/programs/identity.ts";
import { describeError } from "../base/errors.ts";
import type { Config } from "../config/model/config.ts";

const TIMEOUT_MS = 60_000;
const MAX_OUTPUT_LENGTH = 8 * 1024;

export interface CommandResult {
  /** What the command printed, on one line. */
  readonly output: string;
  /** Why the command failed, in words that follow its name, or undefined if it succeeded. */
  readonly failure: string | undefined;
}

/** What `execFile` gives, or adds to its error. */
interface ExecResult {
  readonly stdout?: string;
  readonly stderr?: string;
  readonly code?: number | string | null;
  readonly signal?: string;
  readonly killed?: boolean;
}

function outputOf({ stdout = "", stderr = "" }: ExecResult): string {
  return `${stdout} ${stderr}`
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .slice(0, MAX_OUTPUT_LENGTH);
}

function describeFailure(error: ExecResult): string {
  if (typeof error.code === "number") return `ended with status ${error.code}`;
  if (error.code === "ABORT_ERR") return "was ended by a stop";
  if (!error.signal) return `could not be run: ${describeError(error)}`;
  return error.killed ? `was killed after ${TIMEOUT_MS / 1000} seconds` : `ended with ${error.signal}`;
}

/** Runs a command without a shell and with no variable but `PATH`. Root runs it as `User`, or else as `nobody`. */
export async function runCommand(
  command: readonly string[],
  { user, group }: Config,
  signal: AbortSignal,
): Promise<CommandResult> {
  try {
    const isRoot = process.getuid?.() === 0;
    const [[file = "", ...args], ids] = isRoot
      ? commandAs(findIdentity(user?.name, group?.name), command)
      : [command, {}];
    const running = promisify(execFile)(file, args, {
      ...ids,
      cwd: "/",
      env: { PATH: process.env.PATH },
      timeout: TIMEOUT_MS,
      killSignal: "SIGKILL",
      signal,
    });
    running.child.stdin?.end();
    return { output: outputOf(await running), failure: undefined };
  } catch (error) {
    return { output: outputOf(error as ExecResult), failure: describeFailure(error as ExecResult) };
  }
}
