// This file finds out why the system would not run a file, which the error of `exec` does not tell.
import { accessSync, closeSync, constants, openSync, readSync } from "node:fs";
import { posix } from "node:path";
import { type Bytes, fsPath, toText } from "../../base/bytes.ts";
import { errorCode } from "../../base/errors.ts";

/** Linux reads this much of a `#!` line. */
const START_LENGTH = 256;
/** Compiled programs begin with one of these: ELF, Mach-O, or a universal Mach-O. */
const BINARY = /^(\x7fELF|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe)/;

export interface StartFault {
  /** The cause continues a sentence that starts with the script's name. */
  readonly cause: string;
  readonly fix: string;
}

/** Returns the code of the error that executing a file would give this process, if any. */
function accessError(path: Bytes): string | undefined {
  try {
    accessSync(fsPath(path), constants.X_OK);
    return undefined;
  } catch (error) {
    return errorCode(error);
  }
}

/** Returns a file's first bytes, or undefined if it is unreadable, as a compiled program may be. */
export function readStart(path: Bytes): Bytes | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(fsPath(path), constants.O_RDONLY | constants.O_NONBLOCK);
    const buffer = Buffer.allocUnsafe(START_LENGTH);
    return buffer.toString("latin1", 0, readSync(descriptor, buffer));
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/**
 * Returns why this process cannot run a file, or undefined if nothing is known to stop it. It must be asked before
 * every start, because `spawn` would give a file that is no program to the shell.
 */
export function findStartFault(path: Bytes): StartFault | undefined {
  const denial = accessError(path);
  if (denial === "ENOENT") return { cause: "does not exist", fix: "Put it back" };
  if (denial)
    return {
      cause: "may not be executed",
      fix: "Give it mode 755 with chmod, and keep it off file systems that are mounted noexec",
    };
  const start = readStart(path);
  if (start === undefined || BINARY.test(start)) return undefined;
  if (start.startsWith("\xef\xbb\xbf#!"))
    return { cause: "has a byte order mark before its #! line", fix: "Save it as UTF-8 without that mark" };
  const [line, interpreter] = /^#![ \t]*([^ \t\n\0]+)[^\n]*/.exec(start) ?? [];
  if (!line || !interpreter)
    return { cause: "has no #! line", fix: "Name its interpreter on the first line, as in #!/bin/sh" };
  // A carriage return after an option is left to the interpreter. Perl, for one, accepts it.
  if (interpreter.endsWith("\r") || /\/env[ \t]+\S+\r$/.test(line))
    return { cause: "has a #! line that ends in CR", fix: "Convert its line ends, as dos2unix does" };
  if (accessError(posix.resolve(posix.dirname(path), interpreter)))
    return {
      cause: `names the interpreter ${toText(interpreter)}, which is missing or may not be executed`,
      fix: "Install it, or correct the #! line",
    };
  return undefined;
}
