import { getSystemErrorMap } from "node:util";

/** A failure is an error that the user can fix. It is shown as its message alone, with no stack trace. */
export class Failure extends Error {}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Describes an error in plain words, such as "permission denied", without the system call and the path. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno } = error as NodeJS.ErrnoException;
  return (errno === undefined ? undefined : getSystemErrorMap().get(errno)?.[1]) ?? error.message;
}
