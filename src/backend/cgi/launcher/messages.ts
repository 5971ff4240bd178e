// These are the messages between a worker and its launcher. Each names a script's process by an ID that the worker chose.
import type { Bytes } from "../../../base/bytes.ts";
import type { Command } from "../command.ts";
import type { StartFault } from "../executable.ts";

export type Stream = "stdout" | "stderr";

export type Order =
  | { readonly type: "start"; readonly command: Command }
  /** The launcher reports "taken" for each piece of input. An order without bytes ends the input. */
  | { readonly type: "input"; readonly bytes: Uint8Array | undefined }
  | { readonly type: "resume"; readonly stream: Stream }
  | { readonly type: "terminate" };

export type Report =
  | { readonly type: "started"; readonly pid: number }
  | { readonly type: "taken"; readonly wantsMore: boolean }
  /** If `isPaused` is true, no more of that stream comes until the worker orders "resume". */
  | { readonly type: Stream; readonly bytes: Bytes; readonly isPaused: boolean }
  | { readonly type: "output-ended" }
  /** This is the last report of a process that never ran. */
  | { readonly type: "failed"; readonly fault: StartFault }
  /** This is the last report of a process that ran. `how` is its exit status or its signal, in words. */
  | { readonly type: "ended"; readonly how: string };

export type WithId<Message> = readonly [id: number, message: Message];
