import { clock } from "../../base/clock.ts";
import type { Eventually } from "../../base/eventually.ts";
import { ClientLeft, type RequestBody } from "../../http/downstream.ts";
import type { Parser } from "../../http/parser.ts";
import { allowedMs } from "../../http/read-timeout.ts";
import { HttpError } from "../../http/status.ts";
import type { RequestContext } from "../../site/request/context.ts";
import type { WriteBuffer } from "./write-buffer.ts";

const CONTINUE = Buffer.from("HTTP/1.1 100 Continue\r\n\r\n");

/** The connection that a body comes over. */
export interface Source {
  readonly parser: Parser;
  readonly output: WriteBuffer;
  /** On `clock.now`. Infinite until the client has closed its sending side. */
  readonly inputEndedAt: number;
  resume(): void;
  /** Whether the connection may be closed to make room for another. */
  setExpendable(isExpendable: boolean): void;
}

/** A request's body, taken from its connection as fast as the reader asks. */
export class Upload implements RequestBody {
  readonly length: number | undefined;
  limit = 0;
  hasEnded = false;
  /** Whether the client stopped sending within it. */
  isBrokenOff = false;
  private owesContinue: boolean;
  private readonly context: RequestContext;
  private readonly source: Source;
  /** When `Timeout` ends for the request as a whole. */
  private requestEnds: number;
  private reader: { resolve(bytes: Buffer | undefined): void; reject(error: unknown): void } | undefined;
  private failure: unknown;
  private waitBegan = 0;
  /** Only the time spent waiting for the client counts against it. */
  private waitedMs = 0;

  constructor(context: RequestContext, source: Source, requestEnds: number) {
    const { bodyLength, expectsContinue } = context.request;
    this.length = bodyLength === "chunked" ? undefined : bodyLength;
    this.owesContinue = expectsContinue;
    this.context = context;
    this.source = source;
    this.requestEnds = requestEnds;
  }

  /** Whether more of it may yet be read. */
  get isOpen(): boolean {
    return !this.hasEnded && !this.failure;
  }

  get isWaiting(): boolean {
    return this.reader !== undefined;
  }

  /** While it waits. An upload to a back end may last as long as it keeps coming. */
  get deadline(): number {
    const { bodyTimeout, timeout } = this.context.server.settings;
    return Math.min(
      this.context.dropsBody ? this.requestEnds : this.waitBegan + timeout * 1000,
      this.waitBegan + allowedMs(bodyTimeout, this.source.parser.count) - this.waitedMs,
    );
  }

  read(): Eventually<Buffer | undefined> {
    if (this.failure) throw this.failure;
    if (this.owesContinue) {
      this.owesContinue = false;
      this.source.output.add(CONTINUE);
      this.source.output.flush();
    }
    const bytes = this.take();
    if (bytes || this.hasEnded) return bytes;
    clock.tick();
    this.waitBegan = clock.now;
    this.source.setExpendable(this.context.dropsBody);
    return new Promise((resolve, reject) => {
      this.reader = { resolve, reject };
    });
  }

  /** Gives a reader that waits whatever has come. */
  advance(): void {
    if (!this.reader) return;
    try {
      const bytes = this.take();
      if (bytes || this.hasEnded) this.endWait()?.resolve(bytes);
    } catch (error) {
      this.fail(error);
    }
  }

  expire(): void {
    this.fail(new HttpError(408, "The request did not arrive in time."));
  }

  /** For a server that is stopping. */
  hurry(deadline: number): void {
    this.requestEnds = Math.min(this.requestEnds, deadline);
  }

  /** The final response begins. A back end may read on while it streams one. */
  noteResponse(isStreamed: boolean): void {
    const { isForwarded, dropsBody } = this.context;
    const isTaken = isForwarded && !dropsBody;
    const mayHaveCome = isTaken && !this.owesContinue && this.isOpen;
    this.owesContinue = false;
    if (isTaken && isStreamed) return;
    try {
      // If the rest is here already, the connection stays in step.
      if (mayHaveCome) this.take();
    } catch (error) {
      this.fail(error);
    }
    this.abandon();
  }

  /** No more of it will be read. */
  abandon(): void {
    if (!this.hasEnded) this.fail(new ClientLeft());
  }

  private take(): Buffer | undefined {
    if (this.hasEnded) return undefined;
    const { parser } = this.source;
    const bytes = parser.readBody(this.context.request, this.context.server.settings, this.limit);
    this.hasEnded = !parser.isInBody;
    if (!this.hasEnded || !parser.hasBegun) this.source.resume();
    if (bytes !== "") return Buffer.from(bytes, "latin1");
    this.isBrokenOff = !this.hasEnded && this.source.inputEndedAt <= clock.now;
    if (this.isBrokenOff) throw new ClientLeft();
    return undefined;
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    this.endWait()?.reject(error);
  }

  private endWait(): Upload["reader"] {
    const { reader } = this;
    this.reader = undefined;
    if (reader) this.waitedMs += clock.now - this.waitBegan;
    this.source.setExpendable(false);
    return reader;
  }
}
