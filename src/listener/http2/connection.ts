import type { ServerHttp2Session, ServerHttp2Stream } from "node:http2";
import type { TLSSocket } from "node:tls";
import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { type Eventually, when } from "../../base/eventually.ts";
import type { Settings } from "../../config/model/config.ts";
import { allowedMs } from "../../http/read-timeout.ts";
import { type Authority, Request } from "../../http/request.ts";
import type { Response } from "../../http/response.ts";
import { HttpError } from "../../http/status.ts";
import type { Client } from "../../site/request/client.ts";
import { type ConnectionSet, TrackedConnection } from "../connection-set.ts";
import type { Generation } from "../generation.ts";
import { logCutShort, reject, respond } from "../respond.ts";
import type { Router } from "../router.ts";
import { Http2Exchange } from "./exchange.ts";
import { readHeaderBlock } from "./request.ts";
import { MAX_RESETS, Resets } from "./resets.ts";
import { openSession } from "./session.ts";

/** How long a client has to close, after the last response and GOAWAY. */
const LINGER_MS = 2000;
/** It first has time to read what the kernel may still hold, at this pace. Any frame that met our close would destroy that. */
const SLOW_BYTES_PER_MS = 8;

const ENHANCE_YOUR_CALM = 0xb;
const END_STREAM = 0x1;

function ignore(): void {}

/** One HTTP/2 connection. Its connection vhost is fixed, and each stream is matched again. */
export class Http2Connection extends TrackedConnection {
  private readonly socket: TLSSocket;
  private readonly session: ServerHttp2Session;
  private readonly router: Router;
  private readonly client: Client;
  private readonly generation: Generation;
  private readonly connections: ConnectionSet;
  /** Those of the server that the handshake named. */
  private readonly settings: Settings;
  /** An exchange is missing only while its stream is being routed. */
  private readonly streams = new Map<ServerHttp2Stream, Http2Exchange | undefined>();
  private host: Authority | undefined = undefined;
  private requests = 0;
  private idleEnds: number;
  /** When a slow client will have read all that was sent. */
  private readingEnds = 0;
  private readonly resets = new Resets();
  private isClosing = false;

  constructor(
    socket: TLSSocket,
    settings: Settings,
    router: Router,
    client: Client,
    generation: Generation,
    connections: ConnectionSet,
  ) {
    super();
    this.socket = socket;
    this.settings = settings;
    this.router = router;
    this.client = client;
    this.generation = generation;
    this.connections = connections;
    this.idleEnds = clock.now + Math.min(settings.timeout * 1000, allowedMs(settings.headerTimeout, 0));
    this.session = openSession(socket, settings);
    this.session.on("error", ignore);
    this.session.on("stream", (stream: ServerHttp2Stream, _: unknown, flags: number, raw: Bytes[]) =>
      this.open(stream, raw, flags),
    );
    // Unlike in HTTP/1, a client that sends no more cannot read on, since it gives no more window.
    socket.on("end", () => this.destroy());
    socket.on("close", () => this.destroy());
    if (!connections.admit(this, generation.config.maxClients)) this.close();
  }

  get deadline(): number {
    let deadline = this.streams.size === 0 ? this.idleEnds : Number.POSITIVE_INFINITY;
    for (const exchange of this.streams.values())
      if (exchange) deadline = Math.min(deadline, exchange.deadline);
    return this.isClosing ? deadline : Math.min(deadline, this.generation.retiresAt);
  }

  private get lingerEnds(): number {
    return Math.max(clock.now, this.readingEnds) + LINGER_MS;
  }

  private open(stream: ServerHttp2Stream, raw: readonly Bytes[], flags: number): void {
    clock.tick();
    stream.on("error", ignore);
    stream.on("close", () => this.remove(stream));
    this.streams.set(stream, undefined);
    this.connections.markBusy(this);
    try {
      this.route(stream, raw, (flags & END_STREAM) !== 0)?.catch((error) => this.fail(stream, error));
    } catch (error) {
      this.fail(stream, error);
    }
  }

  private route(
    stream: ServerHttp2Stream,
    raw: readonly Bytes[],
    endsStream: boolean,
  ): Eventually<undefined> {
    const { generation, router } = this;
    const request = new Request();
    let size: number;
    try {
      size = readHeaderBlock(request, { raw, endsStream }, this.settings, this.host);
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      const exchange = new Http2Exchange(request, router.unmatched(), this.client, stream);
      // The close comes after the response, and lets the other streams finish.
      if (error.status === 414 || error.status === 431) this.close();
      return this.send(stream, exchange, reject(generation, exchange, error));
    }
    this.host = request.host;
    return when(router.route(request), (route) => {
      const exchange = new Http2Exchange(request, route, this.client, stream);
      exchange.bytesIn = size;
      exchange.earlierRequests = this.requests++;
      if (stream.destroyed) exchange.leave();
      else this.streams.set(stream, exchange);
      return when(respond(generation, exchange, exchange), (response) =>
        this.send(stream, exchange, response),
      );
    });
  }

  private send(
    stream: ServerHttp2Stream,
    exchange: Http2Exchange,
    response: Response,
  ): Eventually<undefined> {
    if (!stream.destroyed) this.streams.set(stream, exchange);
    const cutShort = (error: unknown): void => {
      if (!exchange.hasLeft) logCutShort(this.generation, exchange, error);
      response.discard();
      exchange.reset();
    };
    let sending: Promise<void> | undefined;
    try {
      sending = exchange.send(response);
    } catch (error) {
      cutShort(error);
    }
    return when(sending?.catch(cutShort), () => {
      this.noteSent(exchange.bytesOut);
      exchange.bytesIn += exchange.body?.received ?? 0;
      this.generation.logs.access(exchange);
      return undefined;
    });
  }

  private noteSent(bytes: number): void {
    const ends = Math.max(this.readingEnds, clock.now) + bytes / SLOW_BYTES_PER_MS;
    this.readingEnds = Math.min(ends, clock.now + this.settings.timeout * 1000);
  }

  /** An unexpected exception costs its stream, and nothing else. */
  private fail(stream: ServerHttp2Stream, error: unknown): void {
    const log = this.generation.logs.errorLog(this.router.connectionVhost);
    log.error({ err: error, client: this.client.address }, "A stream failed");
    stream.destroy(new Error("failed", { cause: error }));
  }

  private remove(stream: ServerHttp2Stream): void {
    const exchange = this.streams.get(stream);
    this.streams.delete(stream);
    exchange?.leave();
    if (this.socket.destroyed) return;
    if (stream.rstCode !== 0 || !stream.headersSent || stream.aborted) this.noteReset();
    if (this.streams.size > 0 || this.socket.destroyed) return;
    clock.tick();
    this.idleEnds = this.isClosing ? this.lingerEnds : clock.now + this.settings.keepAliveTimeout * 1000;
    this.connections.markIdle(this);
  }

  private noteReset(): void {
    if (!this.resets.add() || this.session.destroyed) return;
    const log = this.generation.logs.errorLog(this.router.connectionVhost, "http2");
    log.info(
      { client: this.client.address },
      "A connection was closed: more than %d of its streams were reset",
      MAX_RESETS,
    );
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
    if (this.isClosing && this.streams.size === 0) this.destroy();
    for (const exchange of this.streams.values())
      if (exchange && exchange.deadline <= clock.now) exchange.expire();
    this.close();
  }

  shutDown(): void {
    this.close();
  }

  destroy(): void {
    this.session.destroy();
    this.socket.destroy();
    this.connections.remove(this);
  }
}
