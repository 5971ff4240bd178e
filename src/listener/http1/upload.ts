import { clock } from "../../base/clock.ts";
import { ClientLeft } from "../../http/downstream.ts";
import type { Parser } from "../../http/parser.ts";
import type { RequestContext } from "../../site/request/context.ts";
import { Upload } from "../upload.ts";
import type { WriteBuffer } from "./write-buffer.ts";

const CONTINUE = Buffer.from("HTTP/1.1 100 Continue\r\n\r\n");

/** What an exchange and its upload need of their HTTP/1 connection. */
export interface Wire {
  readonly parser: Parser;
  readonly output: WriteBuffer;
  /** The time on `clock.now` at which the client closed its sending side. It is infinite until then. */
  readonly inputEndedAt: number;
  resume(): void;
  /** Sets whether the connection may be closed to make room for another. */
  setExpendable(isExpendable: boolean): void;
}

/** A request's body in HTTP/1. The connection stops reading while the body's reader is behind. */
export class Http1Upload extends Upload {
  /** Whether the client stopped sending before the body's end. */
  isBrokenOff = false;
  private readonly wire: Wire;

  constructor(context: RequestContext, wire: Wire, requestEnds: number) {
    super(context, context.server.settings.timeout * 1000, requestEnds);
    this.wire = wire;
  }

  get received(): number {
    return this.wire.parser.count;
  }

  /** Ends the reading as the final response begins, unless that is streamed by a back end which still takes the body. */
  noteResponse(isStreamed: boolean): void {
    const { isForwarded } = this.context;
    const mayHaveCome = isForwarded && !this.owesContinue && this.isOpen;
    this.owesContinue = false;
    if (isForwarded && isStreamed) return;
    try {
      // If the rest of the body has already arrived, the connection can carry another request.
      if (mayHaveCome) this.take();
    } catch (error) {
      this.fail(error);
    }
    this.abandon();
  }

  protected take(): Buffer | undefined {
    const { parser } = this.wire;
    const bytes = parser.readBody(this.context.request, this.context.server.settings, this.limit);
    this.hasEnded = !parser.isInBody;
    if (!this.hasEnded || !parser.hasBegun) this.wire.resume();
    if (bytes !== "") return Buffer.from(bytes, "latin1");
    this.isBrokenOff = !this.hasEnded && this.wire.inputEndedAt <= clock.now;
    if (this.isBrokenOff) throw new ClientLeft();
    return undefined;
  }

  protected sendContinue(): void {
    this.wire.output.add(CONTINUE);
    this.wire.output.flush();
  }

  protected override noteWaiting(isWaiting: boolean): void {
    this.wire.setExpendable(isWaiting && !this.context.isForwarded);
  }
}
