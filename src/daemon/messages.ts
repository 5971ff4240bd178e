import type { Bytes } from "../base/bytes.ts";
import type { TicketSeed } from "../tls/ticket-keys.ts";
import type { Snapshot } from "./process-model.ts";

export type Command =
  | { readonly type: "adopt"; readonly snapshot: Snapshot; readonly tickets: TicketSeed }
  | { readonly type: "listen" | "retire" | "stop" };

/** A worker says `done` once when it is ready, and once for each `adopt` and `listen`. After the others, it exits. */
export type WorkerMessage =
  | { readonly type: "done"; readonly failure?: string }
  | { readonly type: "replace" }
  | { readonly type: "log"; readonly target: string; readonly lines: Bytes }
  | { readonly type: "lost"; readonly target: string; readonly count: number };
