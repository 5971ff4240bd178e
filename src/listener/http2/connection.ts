import type { ServerHttp2Session, ServerHttp2Stream } from "node:http2";
import type { TLSSocket } from "node:tls";
import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { Failure } from "../../base/errors.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Settings } from "../../config/model/config.ts";
import { HTTP2_DEFAULTS, preferredProtocol } from "../../config/model/http2.ts";
import { allowedMs } from "../../http/read-timeout.ts";
import { type Authority, Request } from "../../http/request.ts";
import type { Response } from "../../http/response.ts";
import { HttpError } from "../../http/status.ts";
import type { Client } from "../../site/request/client.ts";
import { type ConnectionSet, TrackedConnection } from "../connection-set.ts";
import type { Generation } from "../generation.ts";
import { logCutShort, reject, respond } from "../respond.ts";
import type { Route, Router } from "../router.ts";
import { Http2Exchange } from "./exchange.ts";
import { SessionOutput } from "./output.ts";
import { readHeaderBlock } from "./request.ts";
import { MAX_SESSION_RESETS, ResetAllowance } from "./resets.ts";
import { responseHeaders } from "./response-headers.ts";
import { openSession } from "./session.ts";

/** How long a client has to close, after the last response and GOAWAY. */
const LINGER_MS = 2000;
/**
 * A client is assumed to read at least this fast, and gets time for what the kernel still holds. If it sent a frame
 * after our close, the reset would destroy that data.
 */
const SLOW_BYTES_PER_MS = 8;

const REFUSED_STREAM = 0x7;
const ENHANCE_YOUR_CALM = 0xb;
const END_STREAM = 0x1;

function ignore(): void {}

/** One HTTP/2 connection. Each of its streams is matched to a server again. */
export class Http2Connection extends TrackedConnection {
  private readonly socket: TLSSocket;
  private readonly session: ServerHttp2Session;
  private readonly router: Router;
  private readonly client: Client;
  private readonly connections: ConnectionSet;
  private readonly maxHeadSize: number;
  /** The open streams. A stream lacks its exchange only while it is being routed. */
  private readonly streams = new Map<ServerHttp2Stream, Http2Exchange | undefined>();
  private readonly output: SessionOutput;
  private host: Authority | undefined = undefined;
  private requests = 0;
  private idleEnds: number;
  /** When a slow client will have read all that was sent. */
  private readingEnds = 0;
  private readonly resets = new ResetAllowance();
  private isClosing = false;
  private isDestroyed = false;

  constructor(socket: TLSSocket, router: Router, client: Client, connections: ConnectionSet) {
    super();
    this.socket = socket;
    this.router = router;
    this.client = client;
    this.connections = connections;
    const { settings } = this;
    this.idleEnds = clock.now + Math.min(settings.timeout * 1000, allowedMs(settings.headerTimeout, 0));
    this.maxHeadSize = settings.h2MaxHeaderBlockLen ?? HTTP2_DEFAULTS.h2MaxHeaderBlockLen;
    this.output = new SessionOutput(socket, this.streams);
    this.session = openSession(socket, settings);
    this.session.on("error", ignore);
    this.session.on("stream", (stream: ServerHttp2Stream, _: unknown, flags: number, raw: Bytes[]) =>
      this.open(stream, raw, flags),
    );
    // Unlike in HTTP/1, a client that has stopped sending cannot read on, since it can grant no more window.
    socket.on("end", () => this.destroy());
    socket.on("close", () => this.destroy());
    if (!connections.admit(this, router.generation.config.maxClients)) this.close();
    else this.advance();
  }

  /** While there are streams, every sweep calls `expire` to check them. */
  get deadline(): number {
    return this.streams.size === 0 ? this.idleEnds : 0;
  }

  private get settings(): Settings {
    return this.router.handshakeVhost.settings;
  }

  override exchanges(): Http2Exchange[] {
    return [...this.streams.values()].flatMap((exchange) => exchange ?? []);
  }

  override advance(): void {
    if (this.router.isOutdated) this.followReload();
    if (this.connections.isDraining) this.close();
  }

  /** Moves to the configuration in force, or else sends GOAWAY and returns false. */
  private followReload(): boolean {
    const mayStay = this.router.followReload() && preferredProtocol(this.settings) === "h2";
    if (!mayStay) this.close();
    return mayStay;
  }

  private get lingerEnds(): number {
    return Math.max(clock.now, this.readingEnds) + LINGER_MS;
  }

  private open(stream: ServerHttp2Stream, raw: readonly Bytes[], flags: number): void {
    clock.tick();
    stream.on("error", ignore);
    if (this.isDestroyed || (this.router.isOutdated && !this.followReload())) {
      stream.close(REFUSED_STREAM);
      return;
    }
    stream.on("close", () => this.remove(stream));
    this.streams.set(stream, undefined);
    this.connections.markBusy(this);
    try {
      const pending = this.route(stream, raw, (flags & END_STREAM) !== 0);
      if (pending) this.connections.track(pending.catch((error) => this.fail(stream, error)));
    } catch (error) {
      this.fail(stream, error);
    }
  }

  /** Takes a stream from its header block to its log line. It makes a promise only if it has to wait. */
  private route(stream: ServerHttp2Stream, raw: readonly Bytes[], endsStream: boolean): Eventually<void> {
    const { router } = this;
    const { generation } = router;
    const request = new Request();
    try {
      readHeaderBlock(request, raw, endsStream, this.settings, this.host);
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      const exchange = this.begin(stream, request, router.unmatched());
      // GOAWAY lets this response and the other open streams finish.
      if (error.status === 414 || error.status === 431) this.close();
      return this.send(generation, exchange, reject(generation, exchange, error));
    }
    this.host = request.host;
    const route = router.route(request);
    return route instanceof Promise
      ? route.then((settled) => this.answer(generation, this.begin(stream, request, settled)))
      : this.answer(generation, this.begin(stream, request, route));
  }

  private begin(stream: ServerHttp2Stream, request: Request, route: Route): Http2Exchange {
    const exchange = new Http2Exchange(request, route, this.client, stream, this.output);
    exchange.bytesIn = request.sourceSize;
    exchange.earlierRequests = this.requests++;
    if (stream.destroyed) exchange.leave();
    else this.streams.set(stream, exchange);
    return exchange;
  }

  private answer(generation: Generation, exchange: Http2Exchange): Eventually<void> {
    const response = respond(generation, exchange, exchange);
    return response instanceof Promise
      ? response.then((settled) => this.sendIfItFits(generation, exchange, settled))
      : this.sendIfItFits(generation, exchange, response);
  }

  /** Sends the response, or a 500 if its head is too large. Node would close the whole connection over that. */
  private sendIfItFits(
    generation: Generation,
    exchange: Http2Exchange,
    response: Response,
  ): Eventually<void> {
    if (responseHeaders(response).blockSize <= this.maxHeadSize)
      return this.send(generation, exchange, response);
    response.discard();
    const message = "The response's headers are larger than H2MaxHeaderBlockLen allows.";
    return this.send(generation, exchange, reject(generation, exchange, new HttpError(500, message)));
  }

  private send(generation: Generation, exchange: Http2Exchange, response: Response): Eventually<void> {
    try {
      const sending = exchange.send(response);
      if (sending)
        return sending
          .catch((error) => this.cutShort(generation, exchange, error))
          .then(() => this.finish(generation, exchange));
    } catch (error) {
      this.cutShort(generation, exchange, error);
    }
    return this.finish(generation, exchange);
  }

  private cutShort(generation: Generation, exchange: Http2Exchange, error: unknown): void {
    if (!exchange.hasLeft) logCutShort(generation, exchange, error);
    exchange.response?.discard();
    exchange.reset();
  }

  private finish(generation: Generation, exchange: Http2Exchange): void {
    this.noteSent(exchange.bytesOut);
    exchange.bytesIn += exchange.body?.received ?? 0;
    generation.logs.access(exchange);
  }

  /** Estimates when a slow client will have read these bytes. */
  private noteSent(bytes: number): void {
    const ends = Math.max(this.readingEnds, clock.now) + bytes / SLOW_BYTES_PER_MS;
    this.readingEnds = Math.min(ends, clock.now + this.settings.timeout * 1000);
  }

  /** Logs an unexpected exception, which costs only its own stream. */
  private fail(stream: ServerHttp2Stream, error: unknown): void {
    const log = this.router.generation.logs.errorLog(this.router.connectionVhost);
    log.error({ err: error, client: this.client.address }, "A stream failed");
    stream.destroy(new Error("failed", { cause: error }));
  }

  private remove(stream: ServerHttp2Stream): void {
    const exchange = this.streams.get(stream);
    this.streams.delete(stream);
    exchange?.leave();
    if (this.isDestroyed) return;
    if (stream.rstCode !== 0 || !stream.headersSent || stream.aborted) this.noteReset();
    if (this.streams.size > 0) return;
    clock.tick();
    this.idleEnds = this.isClosing ? this.lingerEnds : clock.now + this.settings.keepAliveTimeout * 1000;
    this.connections.markIdle(this);
  }

  private noteReset(): void {
    clock.tick();
    if (this.resets.total >= MAX_SESSION_RESETS) this.close();
    if (this.session.destroyed || this.resets.take()) return;
    const log = this.router.generation.logs.errorLog(this.router.connectionVhost, "http2");
    log.info({ client: this.client.address }, "A connection was closed: too many of its streams were reset");
    this.session.destroy(new Error("too many resets"), ENHANCE_YOUR_CALM);
  }

  /** Sends GOAWAY. The open streams finish, and the client repeats any later one on a new connection. */
  private close(): void {
    if (this.isClosing) return;
    this.isClosing = true;
    this.idleEnds = this.lingerEnds;
    this.session.close();
  }

  expire(): void {
    if (this.streams.size > 0) this.checkStreams();
    else if (this.isClosing) this.destroy();
    else this.close();
  }

  private checkStreams(): void {
    this.output.measure();
    for (const exchange of this.streams.values()) {
      exchange?.body?.refuseRest();
      if (!exchange?.hasStalled()) continue;
      exchange.expire();
      this.close();
    }
  }

  shutDown(): void {
    this.close();
  }

  destroy(): void {
    if (this.isDestroyed) return;
    this.isDestroyed = true;
    // Left to the session, the open streams would end with NO_ERROR, which a client may take for success.
    for (const stream of this.streams.keys()) stream.destroy(new Failure("the connection was cut"));
    this.connections.remove(this);
    // The session writes those resets at the end of the turn.
    setImmediate(() => {
      this.session.destroy();
      this.socket.destroy();
    });
  }
}
