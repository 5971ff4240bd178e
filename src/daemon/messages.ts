import type { Program } from "../backend/programs/program.ts";
import type { Bytes } from "../base/bytes.ts";
import type { Counts } from "../status/counters.ts";
import type { Gauges } from "../status/monitor.ts";
import type { Status } from "../status/status.ts";
import type { ManagedUpdate } from "../tls/managed.ts";
import type { TicketSeed } from "../tls/ticket-keys.ts";
import type { Snapshot } from "./process-model.ts";

export type LeaseRequest =
  | { readonly type: "lease"; readonly id: number; readonly program: Program }
  | { readonly type: "release"; readonly id: number };

/** The answer to a `lease` has the program's socket, or else says why there is none. */
export interface LeaseAnswer {
  readonly type: "lease";
  readonly id: number;
  readonly socket?: string;
  readonly failure?: string;
}

export type WorkerCommand =
  | LeaseAnswer
  | {
      readonly type: "adopt";
      readonly snapshot: Snapshot;
      readonly tickets: TicketSeed;
      readonly nonceKey: Uint8Array;
    }
  | { readonly type: "certificates"; readonly update: ManagedUpdate }
  | { readonly type: "listen" | "retire" }
  | { readonly type: "stop"; readonly graceMs: number }
  | { readonly type: "poll" }
  | { readonly type: "status"; readonly status: Status };

/**
 * A worker says `done` once when it is ready, and once for each `adopt` and `listen`. After `retire` or `stop` it
 * exits. It answers `poll` with its `counts` and then its `gauges`, and asks for the `status` that its page shows.
 */
export type WorkerMessage =
  | LeaseRequest
  | { readonly type: "done"; readonly failure?: string }
  | { readonly type: "replace" | "status" }
  | { readonly type: "counts"; readonly counts: Counts }
  | { readonly type: "gauges"; readonly gauges: Gauges }
  | { readonly type: "log"; readonly target: string; readonly lines: Bytes }
  | { readonly type: "lost"; readonly target: string; readonly count: number };
