import { clock } from "../../base/clock.ts";
import { type Splice, splice } from "../../base/transport/splice.ts";
import { CLIENT_LEFT, type Downstream } from "../../http/downstream.ts";
import type { Request } from "../../http/request.ts";
import type { Response, Tunnel } from "../../http/response.ts";
import type { Client } from "../../site/request/client.ts";
import { BodySender } from "../body-sender.ts";
import { Exchange } from "../exchange.ts";
import type { Route } from "../router.ts";
import type { Http1Upload, Wire } from "./upload.ts";

/** Up to this size, copying a body behind its head is cheaper than writing the two apart. */
const SMALL_BODY = 2 * 1024;
/**
 * This replaces `SMALL_BODY` for a response that has been sent before, whose copy is likely to serve many more
 * requests.
 */
const SMALL_REPEATED_BODY = 16 * 1024;

/**
 * A client that has stopped sending counts as gone once its back end has taken this long, since it looks the same as
 * one that has closed.
 */
const HALF_CLOSED_MS = 500;

const UPGRADE = "Connection: Upgrade\r\n";

/** An exchange over HTTP/1, and the sending of its response. */
export class Http1Exchange extends Exchange implements Downstream {
  body: Http1Upload | undefined = undefined;
  hasLeft = false;
  onLeave: (() => void) | undefined = undefined;
  private readonly wire: Wire;
  private progressAt = clock.now;
  private splice: Splice | undefined = undefined;

  constructor(request: Request, route: Route, client: Client, wire: Wire) {
    super(request, route, client);
    this.wire = wire;
  }

  /** Whether nothing but the client's body holds the response up. */
  get awaitsBody(): boolean {
    return this.body?.isWaiting === true && !this.response;
  }

  /** When the client runs out of time. A wait for a back end has no deadline here, since it has its own. */
  get deadline(): number {
    const { body } = this;
    if (!body?.isWaiting) return this.sendingDeadline;
    return this.response ? Math.min(body.deadline, this.sendingDeadline) : body.deadline;
  }

  private get sendingDeadline(): number {
    const { context, progressAt, response, wire } = this;
    if (response && "transport" in response.body) return progressAt + response.body.timeoutMs;
    if (!context.isForwarded || wire.output.transport.queued > 0)
      return progressAt + context.server.settings.timeout * 1000;
    // A client that has its whole response may close, while the back end still takes the end of its upload.
    if (this.sent === response?.length) return Number.POSITIVE_INFINITY;
    return Math.max(wire.inputEndedAt, progressAt) + HALF_CLOSED_MS;
  }

  /** Whether a close now would pass for the end of a body that is still being sent. */
  get wouldLookWhole(): boolean {
    return this.response !== undefined && this.isAborted && this.endsWithConnection(this.response);
  }

  /** Returns whether only a close can mark the response's end, as for a body of unknown length before HTTP/1.1. */
  private endsWithConnection({ length }: Response): boolean {
    return length === undefined && this.context.request.version !== "1.1";
  }

  /** Returns whether the connection can carry another request after this response. */
  mayStayOpen(response: Response): boolean {
    const { body } = this;
    if (response.status === 400 || response.status < 200) return false;
    // After an early success the upload goes on, and a client would stop it if it were told of a close.
    if (body && !body.hasEnded && !(body.isOpen && response.status < 300)) return false;
    return !this.endsWithConnection(response) && this.context.variable("nokeepalive") === undefined;
  }

  /** Releases the upload, the tunnel and the back end, because the connection has closed. */
  leave(): void {
    this.hasLeft = true;
    this.body?.abandon();
    this.splice?.close();
    if (!this.response) this.onLeave?.();
    else if ("chunks" in this.response.body) this.response.discard();
  }

  /** Queues the response. For a body that cannot be queued at once, it returns a promise that settles when that has been sent. */
  send(response: Response): Promise<void> | undefined {
    const { request, server } = this.context;
    const { body } = response;
    this.response = response;
    if (response.status === 426 && response.field("upgrade")) this.connection += UPGRADE;
    if (this.isUnwanted(response)) {
      this.isAborted = true;
      response.discard();
    } else if (request.method === "HEAD") {
      this.queueHead(response);
      response.discard();
    } else if (!(body instanceof Uint8Array) || body.length > server.settings.sendBufferSize) {
      return "transport" in body ? this.tunnel(response, body) : this.stream(response, body);
    } else if (
      body.length <= (response.wasSent ? SMALL_REPEATED_BODY : SMALL_BODY) &&
      request.version !== "0.9"
    ) {
      this.queueHead(response, body);
      this.sent = body.length;
    } else {
      this.queueHead(response);
      this.wire.output.add(body);
      this.sent = body.length;
      this.bytesOut += body.length;
    }
    return undefined;
  }

  /** Returns whether the response is to be logged but not sent, because its client has gone. */
  private isUnwanted({ status }: Response): boolean {
    if (this.hasLeft) return this.context.isForwarded;
    return status === CLIENT_LEFT && this.body?.isBrokenOff === true;
  }

  private queueHead(response: Response, body?: Buffer): void {
    if (this.context.request.version === "0.9") return;
    const bytes = response.bytes(clock.date, this.connection, body);
    this.wire.output.add(bytes);
    this.bytesOut = bytes.length;
  }

  private count(content: number, framing: number): void {
    this.sent += content;
    this.bytesOut += content + framing;
    clock.tick();
    this.progressAt = clock.now;
  }

  private async stream(response: Response, body: Exclude<Response["body"], Tunnel>): Promise<void> {
    const { request, server, client } = this.context;
    const { output } = this.wire;
    const isChunked = response.length === undefined && request.version === "1.1";
    if (isChunked) this.connection += "Transfer-Encoding: chunked\r\n";
    this.queueHead(response);
    this.count(0, 0);
    const sender = new BodySender(output, () => server.settings.sendBufferSize, this.count.bind(this));
    // The log line is written at the end, when the socket may be gone.
    client.keepAddresses();
    this.isAborted = true;
    try {
      await sender.send(body, isChunked);
      this.isAborted = output.transport.destroyed;
    } catch (error) {
      if (!this.hasLeft) throw error;
    } finally {
      response.discard();
    }
  }

  private tunnel(response: Response, { transport }: Tunnel): Promise<void> {
    const { output, parser } = this.wire;
    this.connection = UPGRADE;
    this.queueHead(response);
    this.count(0, 0);
    output.flush();
    output.transport.setNoDelay();
    output.transport.unread(parser.takeRest());
    this.splice = splice(output.transport, transport, (received, sent) => {
      this.bytesIn += received;
      this.count(sent, 0);
    });
    return this.splice.closed.then(() => response.discard());
  }
}
