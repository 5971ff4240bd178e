import type { Bytes } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Receiver, Transport } from "../../base/transport/transport.ts";
import { ClientLeft, type Downstream } from "../../http/downstream.ts";
import { type Body, endsAtHead } from "../../http/response.ts";
import { ResponseParser } from "../../http/response-parser.ts";
import { HttpError } from "../../http/status.ts";
import { type Backend, BackendFailure, type BackendRequest } from "../backend.ts";
import { BackendCall } from "../call.ts";
import type { BackendConnection } from "../connection.ts";
import type { BackendPool } from "../pool.ts";
import { BodyWriter, type UploadTarget } from "./body-writer.ts";
import { type HeadFormatter, headFormatter } from "./request-head.ts";

const IDEMPOTENT = new Set(["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"]);

/** One request to a back end over HTTP/1 or uwsgi. */
export class HttpCall extends BackendCall implements Receiver, UploadTarget {
  private readonly pool: BackendPool;
  private readonly backend: Backend;
  private readonly request: BackendRequest;
  private readonly formatHead: HeadFormatter;
  private readonly parser: ResponseParser;
  private connection: BackendConnection | undefined = undefined;
  private writer: BodyWriter | undefined = undefined;
  private stage: "unsent" | "sending" | "sent" = "unsent";

  /** Throws an `HttpError` if the request cannot be sent as it is. */
  constructor(pool: BackendPool, backend: Backend, request: BackendRequest, downstream: Downstream) {
    super(pool, backend.timeoutMs, downstream);
    this.pool = pool;
    this.backend = backend;
    this.request = request;
    this.formatHead = headFormatter(request, this.staysOpen);
    this.parser = new ResponseParser(request.method);
  }

  protected get source(): Transport | undefined {
    return this.connection?.transport;
  }

  private get staysOpen(): boolean {
    const { backend, request } = this;
    return backend.reusesConnections && !request.closesConnection && request.version !== "1.0";
  }

  private get mayBeRepeated(): boolean {
    return !this.downstream.body && IDEMPOTENT.has(this.request.method);
  }

  /**
   * Whether the back end has reported success before it had the whole upload. The rest is still sent. The end of the
   * response is held back until then, because the listener stops reading the upload once the response has ended.
   */
  private get owesUpload(): boolean {
    const { hasEnded, head } = this.parser;
    return this.stage === "sending" && hasEnded && head.status >= 200 && head.status < 300;
  }

  /** Sends the request, on an idle connection if there is one. */
  send(): void {
    const { backend, request } = this;
    const idle = backend.reusesConnections ? this.pool.take(backend, this.mayBeRepeated) : undefined;
    const needsNew = request.skipsPoolAtFirst && this.downstream.earlierRequests === 0;
    // The new connection replaces the idle one, or connections that are never used again would pile up.
    if (needsNew) idle?.destroy();
    if (idle && !needsNew) this.write(this.use(idle));
    else this.writeOnNewConnection();
  }

  private writeOnNewConnection(): void {
    this.dial()
      .then((transport) => this.write(transport))
      .catch((error) => this.end(error));
  }

  private async dial(): Promise<Transport> {
    if (this.downstream.hasLeft) throw new ClientLeft();
    const connection = this.pool.adopt(await this.pool.dial(this.backend, this.downstream));
    if (this.downstream.hasLeft || this.isOver) {
      connection.destroy();
      throw new ClientLeft();
    }
    this.use(connection).read(connection);
    return connection.transport;
  }

  private use(connection: BackendConnection): Transport {
    this.connection = connection;
    connection.call = this;
    this.start();
    return connection.transport;
  }

  private write(transport: Transport): void {
    const { body } = this.downstream;
    if (!body) {
      this.stage = "sent";
      writeSoon(transport, this.formatHead(0));
      return;
    }
    this.writer = new BodyWriter(this.formatHead, this.request, body, this);
    this.writer.write().then(
      (isWhole) => {
        if (this.owesUpload) this.finish();
        else if (isWhole) this.stage = "sent";
      },
      (error) => this.failUpload(error),
    );
  }

  private failUpload(error: Error): void {
    // Some of the body has been read by now, so a balancer must not offer the rest to another member.
    const isRetryable = error instanceof BackendFailure && error.isBeforeRequest;
    this.end(isRetryable ? new HttpError(error.status, error.message) : error);
  }

  transport(): Eventually<Transport> {
    // While the body was gathered, the back end may have come close to giving up.
    if (this.stage === "unsent" && !this.connection?.isFresh(this.backend, false)) this.connection?.destroy();
    this.stage = "sending";
    return this.connection?.transport ?? this.dial();
  }

  receive(bytes: Bytes): void {
    const { parser } = this;
    // Bytes before the request, such as a 408, or after the response, are no part of the response.
    if (this.stage === "unsent" || parser.hasEnded) {
      this.connection?.destroy();
      return;
    }
    this.noteProgress();
    parser.push(bytes);
    try {
      if (this.stream) this.stream.push(parser.readBody());
      else if (parser.readHead()) this.beginResponse();
      else if (parser.mayContinue) this.writer?.noteReply(true);
      if (parser.hasEnded && parser.head.status !== 101 && !this.owesUpload) this.finish();
    } catch (error) {
      if (!(error instanceof HttpError)) this.end(error as Error);
      else this.blame("broken", `sent a malformed response. ${error.message.slice(0, -1)}`);
    }
  }

  private beginResponse(): void {
    const { parser } = this;
    const { status, length } = parser.head;
    this.writer?.noteReply(status < 300);
    if (status === 101) return void this.respondWith(this.tunnel());
    const content = parser.readBody();
    // A response with no body ends as soon as its head is sent, so the head too must wait for the upload.
    if (this.owesUpload && (this.request.method === "HEAD" || endsAtHead(status) || status === 205)) return;
    if (parser.hasEnded && !this.owesUpload && this.request.method !== "HEAD")
      return void this.respondWith(Buffer.from(content, "latin1"));
    const stream = this.openStream(length);
    stream.push(content);
    this.respondWith(stream);
  }

  private respondWith(body: Body): void {
    const { status, fields, reason } = this.parser.head;
    this.respond(status, fields, body, reason);
  }

  /** Hands the connection to the listener, which reads it from here on. It stays in the pool's count. */
  private tunnel(): Body {
    const { upgrade, minTunnelTimeoutMs = 0 } = this.request;
    if (upgrade === undefined) throw new HttpError(502, "It switches protocols unasked.");
    const transport = this.source as Transport;
    this.pause();
    transport.unread(this.parser.takeRest());
    const timeoutMs = Math.max(this.backend.timeoutMs, minTunnelTimeoutMs);
    return { transport, timeoutMs, discard: () => this.cancel() };
  }

  /** Ends a call whose response has come whole, and keeps its connection if both sides are ready for another. */
  private finish(): void {
    const { connection, parser } = this;
    const { head } = parser;
    if (!this.hasResponded) this.respondWith(this.openStream(head.length));
    this.resume();
    const isReady = this.stage === "sent" && connection?.transport.queued === 0 && parser.takeRest() === "";
    if (isReady && head.isPersistent && this.staysOpen) {
      this.connection = undefined;
      connection.recycle(this.backend, head.keepAliveSeconds, this.pausedMs);
    }
    this.end();
  }

  endInput(): void {
    if (this.parser.endsWithConnection) this.end();
    else this.connection?.destroy();
  }

  /** Is called when the connection has closed, or was reset. */
  destroy(): void {
    const { connection } = this;
    if (this.isOver || !connection) return;
    this.connection = undefined;
    // The writer asks for another connection when it has something to send.
    if (this.stage === "unsent" && this.writer) return;
    const { hasBegun } = this.parser;
    if (this.owesUpload) this.finish();
    else if (!hasBegun && connection.isReused && this.mayBeRepeated) this.writeOnNewConnection();
    else this.blameEarlyClose(hasBegun);
  }

  /** A client may leave as soon as it has an early success. What it has sent still goes to the back end. */
  override cancel(): void {
    if (this.owesUpload) this.resume();
    else super.cancel();
  }

  protected release(): void {
    const { connection } = this;
    this.connection = undefined;
    this.writer?.noteReply(false);
    connection?.destroy();
  }
}

let pendingWrites: [Transport, Buffer][] = [];

/** Writes once the other requests of this turn have been decided. Writes that come together wake the back end once. */
function writeSoon(transport: Transport, text: Bytes): void {
  if (pendingWrites.push([transport, Buffer.from(text, "latin1")]) > 1) return;
  queueMicrotask(() => {
    const due = pendingWrites;
    pendingWrites = [];
    for (const [each, bytes] of due) each.write(bytes);
  });
}
