import { clock } from "../base/clock.ts";
import type { Eventually } from "../base/eventually.ts";
import { BodyTooLarge } from "../http/body.ts";
import { ClientLeft, type RequestBody } from "../http/downstream.ts";
import { allowedMs } from "../http/read-timeout.ts";
import { HttpError } from "../http/status.ts";
import type { RequestContext } from "../site/request/context.ts";

interface PendingRead {
  resolve(bytes: Buffer | undefined): void;
  reject(error: unknown): void;
}

/**
 * A request's body, taken from the client only as fast as its reader asks. This class has the waiting and the time
 * limits, and a subclass for each version of HTTP supplies the bytes.
 */
export abstract class Upload implements RequestBody {
  readonly length: number | undefined;
  limit = 0;
  /** Whether all of the body has been read. */
  hasEnded = false;
  /** How many bytes have come, which buys time under `RequestReadTimeout`. */
  abstract readonly received: number;
  protected readonly context: RequestContext;
  protected owesContinue: boolean;
  private readonly timeoutMs: number;
  private requestEnds: number;
  private reader: PendingRead | undefined = undefined;
  private failure: unknown = undefined;
  private waitBegan = 0;
  /** The time spent waiting for the client so far, which is all that counts against its time limit. */
  private waitedMs = 0;

  /** `timeoutMs` limits each silence. A body that is being dropped must have ended by `requestEnds`. */
  constructor(context: RequestContext, timeoutMs: number, requestEnds: number) {
    const { bodyLength, expectsContinue } = context.request;
    this.length = bodyLength === "chunked" ? undefined : bodyLength;
    this.owesContinue = expectsContinue;
    this.context = context;
    this.timeoutMs = timeoutMs;
    this.requestEnds = requestEnds;
  }

  /** Returns the bytes that have come, if any, and sets `hasEnded` at the body's end. */
  protected abstract take(): Buffer | undefined;
  protected abstract sendContinue(): void;
  /** Is called when a reader begins to wait for the client, and when the wait ends. */
  protected noteWaiting(_isWaiting: boolean): void {}

  /** Whether more of the body may yet be read. */
  get isOpen(): boolean {
    return !this.hasEnded && !this.failure;
  }

  get isWaiting(): boolean {
    return this.reader !== undefined;
  }

  /** When the current wait runs out of time. An upload to a back end may last as long as it keeps coming. */
  get deadline(): number {
    const { isForwarded, server } = this.context;
    return Math.min(
      isForwarded ? this.waitBegan + this.timeoutMs : this.requestEnds,
      this.waitBegan + allowedMs(server.settings.bodyTimeout, this.received) - this.waitedMs,
    );
  }

  read(): Eventually<Buffer | undefined> {
    if (this.failure) throw this.failure;
    if (this.hasEnded) return undefined;
    this.checkSize();
    if (this.owesContinue) this.sendContinue();
    this.owesContinue = false;
    const bytes = this.take();
    if (bytes || this.hasEnded) return bytes;
    clock.tick();
    this.waitBegan = clock.now;
    this.noteWaiting(true);
    return new Promise((resolve, reject) => {
      this.reader = { resolve, reject };
    });
  }

  /** Gives a waiting reader whatever has come. */
  advance(): void {
    if (!this.reader) return;
    try {
      const bytes = this.hasEnded ? undefined : this.take();
      if (bytes || this.hasEnded) this.endWait()?.resolve(bytes);
    } catch (error) {
      this.fail(error);
    }
  }

  expire(): void {
    this.fail(new HttpError(408, "The request did not arrive in time."));
  }

  /** Shortens the time for a body that is being dropped, because the server is stopping. */
  hurry(deadline: number): void {
    this.requestEnds = Math.min(this.requestEnds, deadline);
  }

  /** Ends the reading. If the body was not whole, the reader gets `ClientLeft`. */
  abandon(): void {
    if (!this.hasEnded) this.fail(new ClientLeft());
  }

  protected checkSize(): void {
    if (this.limit > 0 && this.context.request.bodySize > this.limit) throw new BodyTooLarge();
  }

  protected fail(error: unknown): void {
    this.failure ??= error;
    this.endWait()?.reject(error);
  }

  private endWait(): PendingRead | undefined {
    const { reader } = this;
    if (!reader) return undefined;
    clock.tick();
    this.waitedMs += clock.now - this.waitBegan;
    this.reader = undefined;
    this.noteWaiting(false);
    return reader;
  }
}
