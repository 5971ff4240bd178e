import type { Bytes } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Transport } from "../../base/transport/transport.ts";
import { chunkOf, LAST_CHUNK } from "../../http/body.ts";
import type { RequestBody } from "../../http/downstream.ts";
import type { BackendRequest } from "../backend.ts";
import { spool, spoolOf } from "../spool.ts";
import { formatFraming } from "./request-head.ts";

/** As in Apache, a small body gets a length though it came in chunks, which many applications cannot read. */
const MAX_PREFETCHED = 16 * 1024;
const PREFETCH_MS = 200;
/** A back end need not answer `Expect: 100-continue`. */
const CONTINUE_MS = 1000;

/** The exchange that a body is written for. */
export interface Progress {
  readonly isOver: boolean;
  /** The back end's silence counts only while it is the one that is waited for. */
  waitFor(whom: "client" | "back end"): void;
  /** A connection that is still open. The first may not have outlasted a long upload. */
  transport(): Eventually<Transport>;
}

/** Sends a request that has a body, as fast as the back end takes it. */
export class BodyWriter {
  private readonly request: BackendRequest;
  private readonly body: RequestBody;
  private readonly progress: Progress;
  /** Not yet written, so that the head and a small body leave together. */
  private held: Buffer[] = [];
  private head: Bytes;
  private length: number | undefined;
  private onAnswer: ((mayContinue: boolean) => void) | undefined = undefined;

  constructor(head: Bytes, request: BackendRequest, body: RequestBody, progress: Progress) {
    this.head = head;
    this.request = request;
    this.body = body;
    this.length = body.length;
    this.progress = progress;
  }

  /** The back end has sent `100 Continue`, or its final response. */
  noteAnswer(mayContinue: boolean): void {
    this.onAnswer?.(mayContinue);
  }

  /** Gives whether all of it was sent. Rejects with the body's own error. */
  async write(): Promise<boolean> {
    const { body, progress, request } = this;
    const needsLength = request.needsLength || request.version === "1.0";
    if (spoolOf(body) || (this.length === undefined && needsLength)) return this.writeSpooled();
    const expects = request.expectsContinue;
    if (expects && !(await this.askLeave())) return false;
    let next = this.length === undefined && !expects ? (await this.prefetch()).next : this.read();
    for (; !progress.isOver; next = this.read()) {
      if (next instanceof Promise) await this.flush();
      progress.waitFor("client");
      const bytes = await next;
      if (!bytes) return this.flush(true);
      this.held.push(bytes);
      if (!(await this.flush())) break;
    }
    return false;
  }

  /** A read may fail while a write is waited for, or when it is no longer wanted. Unhandled, that would end the process. */
  private read(): Eventually<Buffer | undefined> {
    const next = this.body.read();
    if (next instanceof Promise) next.catch(() => undefined);
    return next;
  }

  private async askLeave(): Promise<boolean> {
    const answer = new Promise<boolean>((resolve) => {
      this.onAnswer = resolve;
    });
    return (await this.flush()) && within(CONTINUE_MS, answer, true);
  }

  /** Holds the body's start, and gives the read that follows it. */
  private async prefetch(): Promise<{ next: Eventually<Buffer | undefined> }> {
    const ends = performance.now() + PREFETCH_MS;
    for (let size = 0; ; ) {
      const next = this.read();
      if (size > MAX_PREFETCHED) return { next };
      const bytes =
        next instanceof Promise ? await within(ends - performance.now(), next, "late" as const) : next;
      if (bytes === "late") return { next };
      if (!bytes) {
        this.length = size;
        return { next: undefined };
      }
      this.held.push(bytes);
      size += bytes.length;
    }
  }

  private async writeSpooled(): Promise<boolean> {
    this.progress.waitFor("client");
    const spooled = await spool(this.body);
    try {
      this.length = spooled.length;
      for await (const bytes of spooled.chunks()) {
        this.held.push(bytes);
        if (!(await this.flush())) return false;
      }
      return await this.flush(true);
    } finally {
      spooled.discard();
    }
  }

  /** Gives whether the exchange goes on. */
  private async flush(isLast = false): Promise<boolean> {
    const { progress, length } = this;
    if (progress.isOver) return false;
    const transport = await progress.transport();
    const parts = length === undefined ? this.held.flatMap(chunkOf) : this.held;
    this.held = [];
    if (this.head)
      parts.unshift(Buffer.from(this.head + formatFraming(this.request.method, length), "latin1"));
    this.head = "";
    if (isLast && length === undefined) parts.push(LAST_CHUNK);
    if (progress.isOver) return false;
    if (parts.length > 0) transport.writev(parts);
    progress.waitFor("back end");
    if (!isLast && transport.queued > transport.slack)
      await new Promise<void>((resolve) => transport.onDrain(resolve));
    return !progress.isOver;
  }
}

function within<T, U>(ms: number, promise: Promise<T>, otherwise: U): Promise<T | U> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms, otherwise);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
