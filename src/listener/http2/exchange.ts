import type { ServerHttp2Stream } from "node:http2";
import { clock } from "../../base/clock.ts";
import { Failure } from "../../base/errors.ts";
import type { Downstream } from "../../http/downstream.ts";
import type { Request } from "../../http/request.ts";
import type { FileBody, Response, StreamBody } from "../../http/response.ts";
import type { Client } from "../../site/request/client.ts";
import { BodySender } from "../body-sender.ts";
import { Exchange } from "../exchange.ts";
import type { Route } from "../router.ts";
import { type SessionOutput, StreamOutput } from "./output.ts";
import { responseHeaders } from "./response-headers.ts";
import { Http2Upload } from "./upload.ts";

const END = { endStream: true };

/** One request and its response, on a stream. */
export class Http2Exchange extends Exchange implements Downstream {
  readonly body: Http2Upload | undefined;
  onLeave: (() => void) | undefined = undefined;
  private readonly stream: ServerHttp2Stream;
  private readonly session: SessionOutput;
  private output: StreamOutput | undefined = undefined;
  private progressAt = clock.now;
  /** The session's `written` at the first check after `progressAt`. */
  private writtenAtProgress: number | undefined = undefined;

  constructor(
    request: Request,
    route: Route,
    client: Client,
    stream: ServerHttp2Stream,
    session: SessionOutput,
  ) {
    super(request, route, client);
    this.connection = "";
    this.stream = stream;
    this.session = session;
    this.body = request.bodyLength === 0 ? undefined : new Http2Upload(this.context, stream, this.timeoutMs);
  }

  get hasLeft(): boolean {
    return this.stream.closed || this.stream.destroyed;
  }

  private get timeoutMs(): number {
    const { timeout, h2StreamTimeout = timeout } = this.context.server.settings;
    return h2StreamTimeout * 1000;
  }

  /** Returns whether the stream has waited too long for its client. A wait for a back end has time limits of its own. */
  hasStalled(): boolean {
    const { body, session } = this;
    // Node ends the stream of a `HEAD` before there is a response.
    const isSending = this.response && (this.stream.writableEnded || (this.output?.queued ?? 0) > 0);
    if (!isSending) return body?.isWaiting === true && body.deadline <= clock.now;
    // The connection's progress may be this stream's own, until more has been sent than all the streams had queued.
    this.writtenAtProgress ??= session.written;
    const movedAt = session.hasServedAllSince(this.writtenAtProgress) ? 0 : session.movedAt;
    return Math.max(this.progressAt, movedAt) + this.timeoutMs <= clock.now;
  }

  expire(): void {
    if (this.body?.isWaiting && !this.response) this.body.expire();
    else this.reset();
  }

  /** Cuts the response. Without the error, Node would first end the body as if it were whole. */
  reset(): void {
    this.isAborted = true;
    this.stream.destroy(new Failure("the response was cut short"));
  }

  private noteProgress(): void {
    clock.tick();
    this.progressAt = clock.now;
    this.writtenAtProgress = undefined;
  }

  /** Releases the upload and the back end, because the stream has closed, with or without its response. */
  leave(): void {
    this.body?.abandon();
    if (this.response) this.response.discard();
    else this.onLeave?.();
  }

  /** Sends the response. For a body that cannot be queued at once, it returns a promise that settles when that has been sent. */
  send(response: Response): Promise<void> | undefined {
    const { body } = response;
    this.response = response;
    this.progressAt = clock.now;
    this.isAborted = this.hasLeft;
    if (this.isAborted) return void response.discard();
    if ("transport" in body) throw new Failure("HTTP/2 has no upgrade");
    const { headers, size } = responseHeaders(response);
    this.bytesOut = size;
    if (this.context.request.method === "HEAD" || (body instanceof Uint8Array && body.length === 0)) {
      response.discard();
      this.stream.respond(headers, END);
    } else {
      this.stream.respond(headers);
      if (!(body instanceof Uint8Array) || body.length > this.session.sliceSize)
        return this.sendInSlices(response, body);
      this.stream.end(body);
      this.sent = body.length;
      this.bytesOut += body.length;
    }
    this.body?.abandon();
    return undefined;
  }

  private async sendInSlices(response: Response, body: Buffer | FileBody | StreamBody): Promise<void> {
    const { server, client } = this.context;
    this.output = new StreamOutput(this.stream);
    // Node resets a stream that nobody reads once it is ended, even while its last frame waits for the client's window.
    if (!this.body) this.stream.resume();
    const sliceSize = (): number => Math.min(this.session.sliceSize, server.settings.sendBufferSize);
    const sender = new BodySender(this.output, sliceSize, (content) => {
      this.noteProgress();
      this.sent += content;
      this.bytesOut += content;
    });
    // The log line is written at the end, when the socket may be gone.
    client.keepAddresses();
    this.isAborted = true;
    try {
      await sender.send(body, false);
    } finally {
      response.discard();
    }
    this.isAborted = this.hasLeft;
    this.noteProgress();
    if (!this.isAborted) this.stream.end();
    this.body?.abandon();
  }
}
