import { closeSync, openSync } from "node:fs";
import { errorCode } from "./errors.ts";
import { readOrNothing } from "./files.ts";

/**
 * How many files and sockets this process may have open. It is read at start-up, since reading it takes a descriptor.
 */
export const DESCRIPTOR_LIMIT: number | undefined =
  Number(/^Max open files +(\d+)/m.exec(readOrNothing("/proc/self/limits"))?.[1]) || undefined;

/** For an error from running out of descriptors, says which limit it met and how to raise that. */
export function descriptorAdvice(error: unknown): string | undefined {
  if (errorCode(error) === "ENFILE")
    return "The whole machine is at its limit. Raise it with sysctl fs.file-max";
  if (errorCode(error) !== "EMFILE") return undefined;
  const limit = DESCRIPTOR_LIMIT
    ? `The limit is ${DESCRIPTOR_LIMIT} for each process. Raise it`
    : "Raise the limit";
  return `${limit} with ulimit -n, LimitNOFILE= under systemd, or --ulimit nofile= in a container`;
}

/** Tries to open one more file, and returns `descriptorAdvice` if that fails. */
export function probeDescriptors(): string | undefined {
  try {
    closeSync(openSync("/dev/null", "r"));
    return undefined;
  } catch (error) {
    return descriptorAdvice(error);
  }
}
