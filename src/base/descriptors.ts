import { closeSync, openSync } from "node:fs";
import { errorCode } from "./errors.ts";
import { readOrNothing } from "./files.ts";

/** How many files and sockets this process may have open. It is read now, since that takes a descriptor too. */
export const DESCRIPTOR_LIMIT: number | undefined =
  Number(/^Max open files +(\d+)/m.exec(readOrNothing("/proc/self/limits"))?.[1]) || undefined;

/** The limit that an error ran into, and how to raise it. Undefined for any other error. */
export function descriptorAdvice(error: unknown): string | undefined {
  if (errorCode(error) === "ENFILE")
    return "The whole machine is at its limit. Raise it with sysctl fs.file-max";
  if (errorCode(error) !== "EMFILE") return undefined;
  const limit = DESCRIPTOR_LIMIT
    ? `The limit is ${DESCRIPTOR_LIMIT} for each process. Raise it`
    : "Raise the limit";
  return `${limit} with ulimit -n, LimitNOFILE= under systemd, or --ulimit nofile= in a container`;
}

/** Likewise, if this process cannot open one more file just now. */
export function probeDescriptors(): string | undefined {
  try {
    closeSync(openSync("/dev/null", "r"));
    return undefined;
  } catch (error) {
    return descriptorAdvice(error);
  }
}
