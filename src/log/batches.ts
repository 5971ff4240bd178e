import { type Bytes, copyOf } from "../base/bytes.ts";
import { obtain } from "../base/collections.ts";
import { createLogger, type OpenLogger } from "./logger.ts";

/** Takes whole lines for the log of a given name. */
export type Deliver = (target: string, lines: Bytes) => void;

const DELAY_MS = 20;
const MAX_BATCH_LENGTH = 64 * 1024;
/**
 * V8 keeps a joined string as a tree of pieces. Each time this much is added, it is flattened while still in the
 * processor's cache.
 */
const FLATTEN_LENGTH = 2 * 1024;

/** Gathers one log's lines, so that a request costs no system call. */
class Batch {
  private lines: Bytes = "";
  private fresh: Bytes = "";
  private readonly target: string;
  private readonly batches: Batches;

  constructor(target: string, batches: Batches) {
    this.target = target;
    this.batches = batches;
  }

  add(line: Bytes): void {
    if (this.fresh === "" && this.lines === "") this.batches.schedule(this);
    this.fresh += line;
    if (this.fresh.length < FLATTEN_LENGTH) return;
    this.lines += copyOf(this.fresh);
    this.fresh = "";
    if (this.lines.length >= MAX_BATCH_LENGTH) this.flush();
  }

  flush(): void {
    const lines = this.lines + this.fresh;
    this.lines = "";
    this.fresh = "";
    if (lines !== "") this.batches.deliver(this.target, lines);
  }
}

/** A process's batches, and the one timer that empties them. */
export class Batches {
  readonly deliver: Deliver;
  readonly openLogger: OpenLogger;
  private readonly byTarget = new Map<string, Batch>();
  private due = new Set<Batch>();

  constructor(deliver: Deliver, openLogger?: OpenLogger) {
    this.openLogger = openLogger ?? ((target, ...how) => createLogger(this.for(target), ...how));
    this.deliver = deliver;
  }

  for(target: string): Batch {
    return obtain(this.byTarget, target, () => new Batch(target, this));
  }

  schedule(batch: Batch): void {
    if (this.due.size === 0) setTimeout(() => this.flush(), DELAY_MS).unref();
    this.due.add(batch);
  }

  flush(): void {
    const { due } = this;
    this.due = new Set();
    for (const batch of due) batch.flush();
  }
}
