// This file writes the `ScriptLog`, in Apache's format.
import { constants } from "node:fs";
import { open } from "node:fs/promises";
import { type Bytes, toBytes } from "../../base/bytes.ts";
import { strftime } from "../../http/strftime.ts";
import type { ScriptFailure } from "./process-call.ts";

const { O_WRONLY, O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK } = constants;

export interface ScriptLogEntry {
  readonly requestLine: Bytes;
  readonly headerLines: readonly Bytes[];
  readonly script: Bytes;
  readonly failure: ScriptFailure;
  /** At most this much of the request's body is recorded. */
  readonly maxBodyLength: number;
}

function format({ requestLine, headerLines, script, failure, maxBodyLength }: ScriptLogEntry): Bytes {
  const { stdin, stdout, stderr } = failure.transcript;
  const body = stdin.slice(0, maxBodyLength);
  const lines = [
    `%% [${strftime("%a %b %d %H:%M:%S %Y", new Date())}] ${requestLine}`,
    `%% ${failure.status} ${script}`,
    ...["%error", toBytes(failure.message)],
    ...["%request", ...headerLines, ...(body ? ["", body] : [])],
    ...(stdout ? ["%stdout", stdout] : []),
    ...(stderr ? ["%stderr", stderr] : []),
  ];
  return lines.map((line) => (line.endsWith("\n") ? line : `${line}\n`)).join("");
}

/** Records a script's failure, unless the log is longer than `maxLength` already. */
export async function appendToScriptLog(
  path: string,
  maxLength: number,
  entry: ScriptLogEntry,
): Promise<void> {
  // A link is not followed, since the folder is often one that scripts may write to.
  const file = await open(path, O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK, 0o640);
  try {
    if ((await file.stat()).size <= maxLength) await file.appendFile(format(entry), "latin1");
  } finally {
    await file.close();
  }
}
