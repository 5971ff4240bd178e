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
import { responseHeaders } from "./response-headers.ts";
import { StreamOutput } from "./stream-output.ts";
import { Upload } from "./upload.ts";

/** The most that is queued for one stream. A connection may have a hundred, and all may stall. */
export const SLICE = 64 * 1024;

const END = { endStream: true };

/** One request and its response, on a stream. */
export class Http2Exchange extends Exchange implements Downstream {
  readonly body: Upload | undefined;
  onLeave: (() => void) | undefined = undefined;
  private readonly stream: ServerHttp2Stream;
  private output: StreamOutput | undefined = undefined;
  private progressed = clock.now;

  constructor(request: Request, route: Route, client: Client, stream: ServerHttp2Stream) {
    super(request, route, client);
    this.connection = "";
    this.stream = stream;
    this.body = request.bodyLength === 0 ? undefined : new Upload(this.context, stream);
  }

  get hasLeft(): boolean {
    return this.stream.closed || this.stream.destroyed;
  }

  /** Only a wait for the client has one. A back end has time limits of its own. */
  get deadline(): number {
    const { timeout, h2StreamTimeout = timeout } = this.context.server.settings;
    // Node ends the stream of a `HEAD` before there is a response.
    const isSending = this.response && (this.stream.writableEnded || (this.output?.queued ?? 0) > 0);
    if (isSending) return this.progressed + h2StreamTimeout * 1000;
    return this.body?.isWaiting ? this.body.deadline(h2StreamTimeout * 1000) : Number.POSITIVE_INFINITY;
  }

  expire(): void {
    if (this.body?.isWaiting && !this.response) this.body.expire();
    else this.reset();
  }

  /** With no error, Node would first end the body as if it were whole. */
  reset(): void {
    this.isAborted = true;
    this.stream.destroy(new Failure("the response was cut short"));
  }

  /** The stream has closed, whether or not the response had gone. */
  leave(): void {
    this.body?.abandon();
    if (this.response) this.response.discard();
    else this.onLeave?.();
  }

  /** For a body too large to queue at once, the promise settles when it has gone. */
  send(response: Response): Promise<void> | undefined {
    const { body } = response;
    this.response = response;
    this.progressed = clock.now;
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
      if (!(body instanceof Uint8Array) || body.length > SLICE) return this.sendInSlices(response, body);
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
    const sender = new BodySender(this.output, Math.min(SLICE, server.settings.sendBufferSize), (content) => {
      clock.tick();
      this.progressed = clock.now;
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
    this.progressed = clock.now;
    if (!this.isAborted) this.stream.end();
    this.body?.abandon();
  }
}
