import { type Bytes, toText } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { describeError } from "../../base/errors.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Settings } from "../../config/model/config.ts";
import { BodyTooLarge } from "../../http/body.ts";
import { CLOSE, connectionLines, wantsKeepAlive } from "../../http/keep-alive.ts";
import { Parser } from "../../http/parser.ts";
import { allowedMs } from "../../http/read-timeout.ts";
import { Request } from "../../http/request.ts";
import type { Response } from "../../http/response.ts";
import { HttpError } from "../../http/status.ts";
import { statusPage } from "../../site/pages/status-page.ts";
import type { Client } from "../../site/request/client.ts";
import { Refusal } from "../../site/request/refusal.ts";
import { drained, type Receiver, type Transport } from "../../transport/transport.ts";
import type { Generation } from "../generation.ts";
import { Member } from "../member.ts";
import type { Pool } from "../pool.ts";
import type { Router } from "../router.ts";
import { Exchange } from "./exchange.ts";
import { WriteBuffer } from "./write-buffer.ts";

/**
 * idle ⇄ receiving: a request begins, and is answered. Either ⇄ busy: `wait`. Once `ending` is set,
 * `flush` leads on to lingering or closed.
 */
type Phase =
  /** Waiting for a request's first byte. */
  | "idle"
  /** Waiting for the rest of it. */
  | "receiving"
  /** Waiting for a lookup, a hash or a slow reader. */
  | "busy"
  /** The last response has gone, and input is dropped until the client closes. */
  | "lingering"
  | "closed";

/** How long one connection's pipelined requests may keep the others waiting. */
const SHARE_MS = 5;

/** A lingering connection is dropped after this much silence, and at the latest after the second. */
const LINGER_MS = 2000;
const LONGEST_LINGER_MS = 30_000;

/** The life of one connection: requests in, responses out in order, under its time limits. */
export class Connection extends Member implements Receiver {
  private readonly transport: Transport;
  private readonly router: Router;
  private readonly client: Client;
  private readonly generation: Generation;
  private readonly pool: Pool;
  private readonly parser = new Parser();
  private readonly output: WriteBuffer;
  private phase: Phase = "idle";
  /** Those of the server that answered last; at first, the connection vhost's. */
  private settings: Settings;
  /** The request whose body is being read. */
  private exchange: Exchange | undefined = undefined;
  /** When the phase runs out of time. */
  private phaseEnds: number;
  /** When the head or the body that is being read began, for `RequestReadTimeout`. */
  private stageBegan = clock.now;
  private responses = 0;
  /** Whether `advance` stopped short, with requests still to answer. */
  private hasBacklog = false;
  private inputHasEnded = false;
  /** How to close once the responses have gone, when no more will follow. */
  private ending: "at once" | "lingering" | undefined = undefined;
  private lingerEnds = 0;
  private waits = 0;
  private isPaused = false;

  constructor(transport: Transport, router: Router, client: Client, generation: Generation, pool: Pool) {
    super();
    this.transport = transport;
    this.router = router;
    this.client = client;
    this.generation = generation;
    this.pool = pool;
    this.output = new WriteBuffer(transport);
    this.settings = router.connectionVhost.settings;
    this.phaseEnds = this.timeout();
    const isAdmitted = pool.admit(this, generation.config.maxClients);
    transport.read(this);
    if (isAdmitted) return;
    this.reject(new HttpError(503, "The server has as many clients as MaxClients allows."));
    this.flush();
  }

  get deadline(): number {
    if (this.phase !== "receiving" && (this.phase !== "idle" || this.responses > 0)) return this.phaseEnds;
    const stage = this.exchange?.context.server.settings.bodyTimeout ?? this.settings.headerTimeout;
    return Math.min(this.phaseEnds, this.stageBegan + allowedMs(stage, this.parser.count));
  }

  receive(bytes: Bytes): void {
    if (this.ending) {
      this.ending = "lingering";
      if (this.phase === "lingering") this.phaseEnds = Math.min(clock.now + LINGER_MS, this.lingerEnds);
      return;
    }
    this.parser.push(bytes);
    if (this.phase !== "busy") this.pool.schedule(this);
    else this.pause();
  }

  private pause(): void {
    this.isPaused = true;
    this.transport.pause();
  }

  endInput(): void {
    this.inputHasEnded = true;
    if (this.phase === "lingering") this.destroy();
    else this.pool.schedule(this);
  }

  private get isReading(): boolean {
    return this.phase === "idle" || this.phase === "receiving";
  }

  /** Answers every request that has come whole, until something makes the connection wait. */
  override advance(): void {
    const shareEnds = clock.now + SHARE_MS;
    try {
      while (this.isReading && !this.ending && !this.hasBacklog && this.step()) {
        clock.tick();
        this.hasBacklog = this.output.length >= this.settings.sendBufferSize || clock.now > shareEnds;
      }
    } catch (error) {
      this.fail(error);
    }
  }

  /** Writes what `advance` has queued, and settles what the connection waits for next. */
  override flush(): void {
    if (this.phase === "closed") return;
    const { hasBacklog } = this;
    this.hasBacklog = false;
    this.output.flush();
    if (!this.isReading) return;
    const mostQueued = this.ending || this.inputHasEnded ? 0 : this.transport.slack;
    if (hasBacklog || this.transport.queued > mostQueued) this.wait(drained(this.transport), () => undefined);
    else if (this.inputHasEnded || this.ending === "at once") this.destroy();
    else if (this.ending) this.linger();
    else this.readOn();
  }

  /** Takes one request as far as it can go, and returns whether another may be ready. */
  private step(): boolean {
    const exchange = this.exchange ?? this.readHead();
    if (!exchange) return false;
    if (exchange.context.request.bodyLength !== 0 && !this.readBody(exchange)) return false;
    this.exchange = undefined;
    const response = this.respond(exchange);
    if (response instanceof Promise) this.wait(response, (settled) => this.send(exchange, settled));
    else this.send(exchange, response);
    return this.parser.hasBegun;
  }

  private respond({ context, refusal, misdirection }: Exchange): Eventually<Response> {
    this.generation.logs.begin(context);
    if (!misdirection) return this.generation.site.respond(context, refusal);
    const { status, reason, message } = misdirection;
    return this.generation.site.reject(context, new Refusal(status, reason, [], { module: "ssl" }), message);
  }

  private readHead(): Exchange | undefined {
    const request = this.parser.readHead(this.settings);
    if (!request) return undefined;
    const match = this.router.route(request);
    if (!(match instanceof Promise)) return new Exchange(request, match, this.client);
    this.wait(match, (settled) => this.beginBody(new Exchange(request, settled, this.client)));
    return undefined;
  }

  /** Returns whether the request can be answered. */
  private readBody(exchange: Exchange): boolean {
    const { request, server } = exchange.context;
    if (this.exchange !== exchange) this.beginBody(exchange);
    try {
      if (!request.expectsContinue) return this.parser.skipBody(request, server.settings);
    } catch (error) {
      // The site gives the 413, since a section may have a higher limit than the server.
      if (!(error instanceof BodyTooLarge)) throw error;
    }
    exchange.leavesBodyUnread = true;
    return true;
  }

  private beginBody(exchange: Exchange): void {
    this.exchange = exchange;
    exchange.bytesIn = this.parser.takeCount();
    this.stageBegan = clock.now;
  }

  private send(exchange: Exchange, response: Response): void {
    const { context } = exchange;
    const { request, server, refusal } = context;
    if (refusal) this.generation.logs.refusal(context, refusal);
    this.settings = server.settings;
    if (this.mayStayOpen(exchange, response)) {
      exchange.connection = connectionLines(request, server.settings, this.responses);
    }
    if (exchange.connection === CLOSE) {
      // A client that asked to close, and has sent nothing more, has nothing on its way.
      const isSilent = !wantsKeepAlive(request) && request.bodyLength === 0 && !this.parser.hasBegun;
      this.ending ??= isSilent ? "at once" : "lingering";
    } else if (this.responses === 0) {
      // Closing sends the last bytes anyway, so only a connection that stays open needs this.
      this.transport.setNoDelay();
    }
    exchange.earlierRequests = this.responses++;
    exchange.bytesIn += this.parser.takeCount();

    const streaming = exchange
      .send(response, this.output, this)
      ?.catch((error) => this.cutShort(exchange, error));
    if (streaming) {
      this.wait(streaming, () => this.generation.logs.access(exchange));
    } else {
      this.generation.logs.access(exchange);
      this.awaitRequest();
    }
  }

  private mayStayOpen({ context, leavesBodyUnread }: Exchange, { status, length }: Response): boolean {
    if (this.ending || status === 400 || status < 200 || leavesBodyUnread || this.pool.isStopping)
      return false;
    // Without chunks, only a close can mark the end of a body whose length is not known.
    if (length === undefined && context.request.version !== "1.1") return false;
    return clock.now < this.generation.retiresAt && context.variable("nokeepalive") === undefined;
  }

  noteProgress(): void {
    clock.tick();
    this.phaseEnds = this.timeout();
  }

  private awaitRequest(): void {
    if (this.phase === "closed") return;
    this.phase = "idle";
    this.phaseEnds = this.exchange ? this.timeout() : clock.now + this.settings.keepAliveTimeout * 1000;
    this.pool.startWaiting(this);
    if (this.pool.isStopping && !this.exchange) this.ending ??= "lingering";
  }

  /** Only now that the input is used up may more come, or a client that pipelines could pile it up. */
  private readOn(): void {
    if (this.isPaused) this.transport.resume();
    this.isPaused = false;
    if (this.phase === "receiving" || !(this.exchange || this.parser.hasBegun)) return;
    // `Timeout` is for the whole request, so later bytes do not renew it. The first runs from the accept.
    this.phase = "receiving";
    if (this.responses === 0) return;
    this.phaseEnds = this.timeout();
    this.stageBegan = clock.now;
  }

  private timeout(): number {
    return clock.now + this.settings.timeout * 1000;
  }

  /** Stops reading until the promise settles. `next` runs even on a closed connection, to tidy up and log. */
  private wait<T>(promise: Promise<T>, next: (value: T) => void): void {
    if (this.phase !== "closed") this.phase = "busy";
    this.phaseEnds = this.timeout();
    this.pool.stopWaiting(this);
    const waits = ++this.waits;
    promise
      .then((value) => {
        clock.tick();
        next(value);
        // `next` may itself have begun to wait.
        if (waits === this.waits) this.awaitRequest();
        this.advance();
        this.flush();
      })
      .catch((error) => this.fail(error));
  }

  /** An unexpected exception costs this connection, and nothing else. */
  private fail(error: unknown): void {
    if (error instanceof HttpError) {
      this.reject(error);
      return;
    }
    const log = this.generation.logs.errorLog(this.router.connectionVhost);
    log.error({ err: error, client: this.client.address }, "A connection failed");
    this.destroy();
  }

  /** Once the head has gone, a close before the body's end is the only way to tell the client. */
  private cutShort({ context }: Exchange, error: unknown): void {
    const log = this.generation.logs.errorLog(context.server);
    const file = toText(context.served ?? context.path);
    log.error({ client: context.client.address, file }, "A response was cut short: %s", describeError(error));
    this.output.flush();
    this.destroy();
  }

  /** Answers bytes that are no acceptable request. Nothing after them can be trusted. */
  private reject({ status, message }: HttpError): void {
    const exchange =
      this.exchange ??
      new Exchange(this.parser.partial ?? new Request(), this.router.unmatched(), this.client);
    this.exchange = undefined;
    this.ending = "lingering";
    exchange.context.refusal = new Refusal(status, message);
    this.send(exchange, statusPage(status, message));
  }

  /** Closing with input unread sends a reset, which can destroy the response. So input is read to its end. */
  private linger(): void {
    this.phase = "lingering";
    this.phaseEnds = clock.now + LINGER_MS;
    this.lingerEnds = clock.now + LONGEST_LINGER_MS;
    this.transport.end();
  }

  expire(): void {
    if (this.phase === "receiving") this.reject(new HttpError(408, "The request did not arrive in time."));
    else if (this.phase === "idle") this.ending = "at once";
    else this.destroy();
    this.flush();
  }

  shutDown(): void {
    if (this.phase === "idle" && this.responses > 0) this.expire();
    // A request may be on its way to a connection that has only just been accepted.
    else if (this.isReading)
      this.phaseEnds = Math.min(this.phaseEnds, clock.now + (this.phase === "idle" ? 100 : 1000));
  }

  destroy(): void {
    if (this.phase === "closed") return;
    this.phase = "closed";
    this.transport.destroy();
    this.pool.remove(this);
  }
}
