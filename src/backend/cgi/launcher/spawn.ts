// This file starts a command. It goes through a shell only for what `spawn` cannot do: resource limits, and bytes that are not UTF-8.
import { isUtf8 } from "node:buffer";
import { type ChildProcess, spawn } from "node:child_process";
import { type Bytes, isAscii, toText } from "../../../base/bytes.ts";
import type { Command, ResourceLimit } from "../command.ts";

/** The shell gets its program in a variable, because any user can read a process's arguments. */
const PROGRAM_VARIABLE = "VHOSTD_LAUNCH";

function isText(bytes: Bytes): boolean {
  return isAscii(bytes) || isUtf8(Buffer.from(bytes, "latin1"));
}

function quote(word: Bytes): Bytes {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** Returns the lines that set a limit. One fails if the shell lacks the option, or if the system's own limit is lower. */
function ulimit(option: string, limit: ResourceLimit | undefined, unit = 1): string[] {
  if (!limit) return [];
  const set = (kind: string, value: number | "max"): string => {
    const amount = value === "max" ? `"$(ulimit -H ${option})"` : Math.floor(value / unit);
    return `{ ulimit ${kind} ${option} ${amount}; } 2>/dev/null`;
  };
  return [set("-S", limit.soft), ...(limit.hard === undefined ? [] : [set("-H", limit.hard)])];
}

/** Returns the shell program that becomes the command, escaped for `printf %b`. */
function shellProgram({ file, args, directory, env, limits }: Command): string {
  const lines = [
    `cd ${quote(directory)} || exit`,
    `unset ${PROGRAM_VARIABLE} OLDPWD`,
    ...env.filter(([, value]) => !isText(value)).map(([name, value]) => `export ${name}=${quote(value)}`),
    ...ulimit("-t", limits.cpuSeconds),
    // The option for processes is -u in bash, and -p in dash.
    ...ulimit("-u", limits.processes),
    ...ulimit("-p", limits.processes),
    ...ulimit("-v", limits.memoryBytes, 1024),
    `exec ${[file, ...args].map(quote).join(" ")}`,
  ];
  return lines.join("\n").replace(/[\\\x80-\xff]/g, (byte) => `\\0${byte.charCodeAt(0).toString(8)}`);
}

/** Starts a command as the leader of a new process group. */
export function spawnCommand(command: Command): ChildProcess {
  const { file, args, directory, limits, hasInput } = command;
  const texts = command.env.filter(([, value]) => isText(value));
  const env = Object.fromEntries(texts.map(([name, value]) => [name, toText(value)]));
  const stdio = [hasInput ? "pipe" : "ignore", "pipe", "pipe"] as const;
  const isPlain = texts.length === command.env.length && [file, directory, ...args].every(isText);
  if (isPlain && !Object.values(limits).some(Boolean))
    return spawn(toText(file), args.map(toText), {
      cwd: toText(directory),
      env,
      stdio: [...stdio],
      detached: true,
    });
  env[PROGRAM_VARIABLE] = shellProgram(command);
  return spawn("/bin/sh", ["-c", `eval "$(printf %b "$${PROGRAM_VARIABLE}")"`], {
    env,
    stdio: [...stdio],
    detached: true,
  });
}

/** Signals a process group, which may have ended. */
export function signalGroup(leader: number, signal: NodeJS.Signals): void {
  try {
    if (leader > 1) process.kill(-leader, signal);
  } catch {
    // No process is left in the group.
  }
}
