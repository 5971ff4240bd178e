import type { ServerHttp2Stream } from "node:http2";
import { clock } from "../../base/clock.ts";
import type { Eventually } from "../../base/eventually.ts";
import { BodyTooLarge } from "../../http/body.ts";
import { ClientLeft, type RequestBody } from "../../http/downstream.ts";
import { allowedMs } from "../../http/read-timeout.ts";
import { HttpError } from "../../http/status.ts";
import type { RequestContext } from "../../site/request/context.ts";

/** A request's body, taken from its stream as fast as the reader asks. Flow control holds the client back. */
export class Upload implements RequestBody {
  readonly length: number | undefined;
  limit = 0;
  received = 0;
  private hasEnded = false;
  private owesContinue: boolean;
  private failure: HttpError | undefined = undefined;
  private wake: (() => void) | undefined = undefined;
  private waitBegan = 0;
  /** Only the time spent waiting for the client counts against it. */
  private waitedMs = 0;
  private readonly context: RequestContext;
  private readonly stream: ServerHttp2Stream;

  constructor(context: RequestContext, stream: ServerHttp2Stream) {
    const { bodyLength, expectsContinue } = context.request;
    this.length = bodyLength === "chunked" ? undefined : bodyLength;
    this.owesContinue = expectsContinue;
    this.context = context;
    this.stream = stream;
    stream.on("readable", this.endWait);
    // After a reset with no error, Node would keep the stream until its body had been read.
    stream.on("aborted", () => stream.destroy());
    stream.on("end", () => {
      // Node ends the body of a stream that was reset as if it were whole.
      if (stream.closed) this.failure ??= new ClientLeft();
      else this.hasEnded = true;
      this.endWait();
    });
  }

  get isWaiting(): boolean {
    return this.wake !== undefined;
  }

  /** While it waits. An upload to a back end may last as long as it keeps coming. */
  deadline(timeoutMs: number): number {
    const { dropsBody, server } = this.context;
    const inAll = Math.min(
      allowedMs(server.settings.bodyTimeout, this.received),
      dropsBody ? timeoutMs : Number.POSITIVE_INFINITY,
    );
    return this.waitBegan + Math.min(timeoutMs, inAll - this.waitedMs);
  }

  read(): Eventually<Buffer | undefined> {
    if (this.failure) throw this.failure;
    if (this.hasEnded) return undefined;
    this.checkSize();
    if (this.owesContinue && !this.stream.headersSent && !this.stream.closed)
      this.stream.additionalHeaders({ ":status": 100 });
    this.owesContinue = false;
    const bytes: Buffer | null = this.stream.read();
    if (!bytes) return this.more().then(() => this.read());
    this.received += bytes.length;
    this.context.request.bodySize = this.length ?? this.received;
    this.checkSize();
    return bytes;
  }

  expire(): void {
    this.fail(new HttpError(408, "The request did not arrive in time."));
  }

  /** No more of it will be read. If the response is whole, the client is told to stop sending (RFC 9113, 8.1). */
  abandon(): void {
    if (this.hasEnded) return;
    this.fail(new ClientLeft());
    this.stream.off("readable", this.endWait).resume();
    if (this.stream.writableEnded) this.stream.close();
  }

  private checkSize(): void {
    if (this.limit > 0 && this.context.request.bodySize > this.limit) throw new BodyTooLarge();
  }

  private more(): Promise<void> {
    clock.tick();
    this.waitBegan = clock.now;
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }

  private fail(error: HttpError): void {
    this.failure ??= error;
    this.endWait();
  }

  private readonly endWait = (): void => {
    const { wake } = this;
    if (!wake) return;
    clock.tick();
    this.waitedMs += clock.now - this.waitBegan;
    this.wake = undefined;
    wake();
  };
}
