import type { Eventually } from "../../base/eventually.ts";
import type { Transport } from "../../base/transport/transport.ts";
import { chunkOf, LAST_CHUNK } from "../../http/body.ts";
import type { RequestBody } from "../../http/downstream.ts";
import type { BackendRequest } from "../backend.ts";
import { spool, spoolOf } from "../spool.ts";
import type { HeadFormatter } from "./request-head.ts";

/** As in Apache, a chunked body that is this small and this quick gets a length. Many applications cannot read chunks. */
const MAX_PREFETCHED = 16 * 1024;
const PREFETCH_MS = 200;
/** How long to wait for `100 Continue`, which a back end need not send. */
const CONTINUE_MS = 1000;

/** The call that a body is written for. */
export interface UploadTarget {
  readonly isOver: boolean;
  waitFor(whom: "client" | "back end"): void;
  /** Returns an open connection. The first one may have closed while the body was gathered. */
  transport(): Eventually<Transport>;
}

/** Sends a request that has a body, as fast as the back end takes it. */
export class BodyWriter {
  private readonly request: BackendRequest;
  private readonly body: RequestBody;
  private readonly call: UploadTarget;
  /** The pieces that are not yet written. They wait so that the head and a small body leave together. */
  private held: Buffer[] = [];
  /** This is cleared once the head has been written. */
  private formatHead: HeadFormatter | undefined;
  private length: number | undefined;
  private onReply: ((mayContinue: boolean) => void) | undefined = undefined;

  constructor(formatHead: HeadFormatter, request: BackendRequest, body: RequestBody, call: UploadTarget) {
    this.formatHead = formatHead;
    this.request = request;
    this.body = body;
    this.length = body.length;
    this.call = call;
  }

  /** Ends the wait for `100 Continue`, because the back end has sent it or a final response. */
  noteReply(mayContinue: boolean): void {
    this.onReply?.(mayContinue);
  }

  /** Returns whether the whole body was sent. Rejects with the body's own error. */
  async write(): Promise<boolean> {
    const { body, call, request } = this;
    if (spoolOf(body) || (this.length === undefined && request.needsLength)) return this.writeSpooled();
    const expects = request.expectsContinue;
    if (expects && !(await this.awaitContinue())) return false;
    let next = this.length === undefined && !expects ? (await this.prefetch()).next : this.read();
    for (; !call.isOver; next = this.read()) {
      if (next instanceof Promise) await this.flush();
      call.waitFor("client");
      const bytes = await next;
      if (!bytes) return this.flush(true);
      this.held.push(bytes);
      if (!(await this.flush())) break;
    }
    return false;
  }

  /** Starts a read. It may be rejected while nobody awaits it, which must not end the process. */
  private read(): Eventually<Buffer | undefined> {
    const next = this.body.read();
    if (next instanceof Promise) next.catch(() => undefined);
    return next;
  }

  private async awaitContinue(): Promise<boolean> {
    const reply = new Promise<boolean>((resolve) => {
      this.onReply = resolve;
    });
    return (await this.flush()) && within(CONTINUE_MS, reply, true);
  }

  /** Reads the start of the body into `held`, and returns the read that follows it. */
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
    this.call.waitFor("client");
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

  /** Writes what is held, and waits while the back end is behind. Returns whether the call goes on. */
  private async flush(isLast = false): Promise<boolean> {
    const { call, length } = this;
    if (call.isOver) return false;
    const transport = await call.transport();
    const parts = length === undefined ? this.held.flatMap(chunkOf) : this.held;
    this.held = [];
    if (this.formatHead) parts.unshift(Buffer.from(this.formatHead(length), "latin1"));
    this.formatHead = undefined;
    if (isLast && length === undefined) parts.push(LAST_CHUNK);
    if (call.isOver) return false;
    if (parts.length > 0) transport.writev(parts);
    call.waitFor("back end");
    // A stored body's next chunk reuses the memory of this one, so none of it may stay queued.
    const slack = isLast || spoolOf(this.body) ? 0 : transport.slack;
    if (transport.queued > slack) await new Promise<void>((resolve) => transport.onDrain(resolve));
    return !call.isOver;
  }
}

/** Settles as `promise` does, or with `otherwise` if that takes longer than `ms`. */
function within<T, U>(ms: number, promise: Promise<T>, otherwise: U): Promise<T | U> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms, otherwise);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
