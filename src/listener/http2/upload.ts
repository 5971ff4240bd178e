import type { ServerHttp2Stream } from "node:http2";
import { clock } from "../../base/clock.ts";
import { ClientLeft } from "../../http/downstream.ts";
import type { RequestContext } from "../../site/request/context.ts";
import { Upload } from "../upload.ts";

/** A request's body in HTTP/2. Flow control holds the client back while the body's reader is behind. */
export class Http2Upload extends Upload {
  received = 0;
  private isAbandoned = false;
  private readonly stream: ServerHttp2Stream;

  constructor(context: RequestContext, stream: ServerHttp2Stream, timeoutMs: number) {
    super(context, timeoutMs, clock.now + timeoutMs);
    this.stream = stream;
    stream.on("readable", () => this.advance());
    // After a reset with no error, Node would keep the stream until its body had been read.
    stream.on("aborted", () => stream.destroy());
    stream.on("end", () => {
      // Node ends the body of a stream that was reset as if it were whole.
      if (stream.closed) this.fail(new ClientLeft());
      else this.hasEnded = true;
      this.advance();
    });
  }

  override abandon(): void {
    if (this.hasEnded || this.isAbandoned) return;
    super.abandon();
    this.isAbandoned = true;
    this.stream.removeAllListeners("readable").on("data", () => this.refuseRest());
  }

  /**
   * Tells the client to stop sending an abandoned body (RFC 9113, 8.1). That is a reset, so it waits until the
   * response's last frame has gone, for which Node has no event.
   */
  refuseRest(): void {
    if (this.isAbandoned && this.stream.state.localClose) this.stream.close();
  }

  protected take(): Buffer | undefined {
    const bytes: Buffer | null = this.stream.read();
    if (!bytes) return undefined;
    this.received += bytes.length;
    this.context.request.bodySize = this.length ?? this.received;
    this.checkSize();
    return bytes;
  }

  protected sendContinue(): void {
    if (!this.stream.headersSent && !this.stream.closed) this.stream.additionalHeaders({ ":status": 100 });
  }
}
