import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { drained, type Receiver, type Transport } from "../../base/transport/transport.ts";
import type { Settings } from "../../config/model/config.ts";
import { CLOSE, connectionLines, wantsKeepAlive } from "../../http/keep-alive.ts";
import { Parser } from "../../http/parser.ts";
import { allowedMs } from "../../http/read-timeout.ts";
import { Request } from "../../http/request.ts";
import { NO_BODY, type Response } from "../../http/response.ts";
import { HttpError } from "../../http/status.ts";
import type { Client } from "../../site/request/client.ts";
import { type ConnectionSet, TrackedConnection } from "../connection-set.ts";
import { logCutShort, reject, respond } from "../respond.ts";
import type { Route, Router } from "../router.ts";
import { Http1Exchange } from "./exchange.ts";
import { Linger } from "./linger.ts";
import { Http1Upload, type Wire } from "./upload.ts";
import { WriteBuffer } from "./write-buffer.ts";

/** What a connection is waiting for. Whatever the phase, once `ending` is set, `flush` closes it after its responses. */
type Phase =
  /** The connection waits for a request's first byte. */
  | "idle"
  /** The connection waits for the rest of a request's head. */
  | "receiving"
  /** The connection waits for a body, a DNS lookup, a password hash, a back end or a slow reader. */
  | "busy"
  | "closed";

/** How long one connection's pipelined requests may keep the others waiting. */
const SHARE_MS = 5;
/** A busy connection is read until this much input is waiting, since only reading shows that the client has left. */
const MAX_READ_AHEAD = 16 * 1024;
/** A connection that is not being read is checked this often for a reset. */
const PROBE_MS = 1000;

/** One HTTP/1 connection. It reads requests, and sends their responses in order, under its time limits. */
export class Http1Connection extends TrackedConnection implements Receiver, Wire {
  readonly parser = new Parser();
  readonly output: WriteBuffer;
  inputEndedAt = Number.POSITIVE_INFINITY;
  private readonly transport: Transport;
  private readonly router: Router;
  private readonly client: Client;
  private readonly connections: ConnectionSet;
  private phase: Phase = "idle";
  /** The settings of the server that sent the last response, or at first of the connection vhost. */
  private settings: Settings;
  /** The request that is being answered. */
  private exchange: Http1Exchange | undefined = undefined;
  /** When the phase runs out of time. */
  private phaseEnds: number;
  /** When the head that is being read began, for `RequestReadTimeout`. */
  private headBegan = clock.now;
  private responses = 0;
  /** Whether `advance` stopped short, with requests still to answer. */
  private hasBacklog = false;
  /** How to close once the responses have gone, when no more will follow. */
  private ending: "at once" | "lingering" | undefined = undefined;
  private waits = 0;
  /** When to check for a reset. It is finite only while reading is paused. */
  private probeAt = Number.POSITIVE_INFINITY;

  constructor(transport: Transport, router: Router, client: Client, connections: ConnectionSet) {
    super();
    this.transport = transport;
    this.router = router;
    this.client = client;
    this.connections = connections;
    this.output = new WriteBuffer(transport);
    this.settings = router.connectionVhost.settings;
    this.phaseEnds = this.timeout();
    const isAdmitted = connections.admit(this, router.generation.config.maxClients);
    transport.read(this);
    if (isAdmitted) return;
    this.reject(new HttpError(503, "The server has as many clients as MaxClients allows."));
    this.flush();
  }

  get deadline(): number {
    if (this.exchange) return Math.min(this.exchange.deadline, this.probeAt);
    if (this.phase !== "receiving" && (this.phase !== "idle" || this.responses > 0)) return this.phaseEnds;
    return Math.min(
      this.phaseEnds,
      this.headBegan + allowedMs(this.settings.headerTimeout, this.parser.count),
    );
  }

  override exchanges(): Http1Exchange[] {
    return this.exchange ? [this.exchange] : [];
  }

  receive(bytes: Bytes): void {
    const upload = this.exchange?.body;
    if (this.ending && !upload?.isOpen) {
      this.ending = "lingering";
      return;
    }
    this.parser.push(bytes);
    if (this.phase !== "busy" || upload?.isWaiting) {
      this.connections.schedule(this);
    } else if (this.parser.buffered >= MAX_READ_AHEAD) {
      clock.tick();
      this.probeAt = clock.now + PROBE_MS;
      this.transport.pause();
    }
  }

  resume(): void {
    if (this.probeAt === Number.POSITIVE_INFINITY) return;
    this.probeAt = Number.POSITIVE_INFINITY;
    this.transport.resume();
  }

  /** Writes nothing, which fails, and so closes the connection, if the client has reset it. */
  private probe(): void {
    this.probeAt = clock.now + PROBE_MS;
    if (this.transport.queued === 0) this.transport.write(NO_BODY);
  }

  endInput(): void {
    clock.tick();
    this.inputEndedAt = clock.now;
    this.connections.schedule(this);
  }

  setExpendable(isExpendable: boolean): void {
    if (isExpendable && this.phase !== "closed") this.connections.markIdle(this);
    else this.connections.markBusy(this);
  }

  private get isReading(): boolean {
    return this.phase === "idle" || this.phase === "receiving";
  }

  /** Answers every request that has come whole, until something makes the connection wait. */
  override advance(): void {
    const shareEnds = clock.now + SHARE_MS;
    this.exchange?.body?.advance();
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
    const inputHasEnded = this.inputEndedAt <= clock.now;
    const maxQueued = this.ending || inputHasEnded ? 0 : this.transport.slack;
    if (hasBacklog || this.transport.queued > maxQueued) this.wait(drained(this.transport), () => undefined);
    else if (inputHasEnded || this.ending === "at once" || this.transport.destroyed) this.destroy();
    else if (this.ending) this.linger();
    else this.readOn();
  }

  /** Takes one request as far as it can go, and returns whether another may be ready. */
  private step(): boolean {
    if (this.connections.refusesRequests || (this.router.isOutdated && !this.followReload())) {
      this.ending = "lingering";
      return false;
    }
    const request = this.parser.readHead(this.settings);
    if (!request) return false;
    const route = this.router.route(request);
    if (route instanceof Promise) this.wait(route, (settled) => this.answer(request, settled));
    else this.answer(request, route);
    return this.parser.hasBegun;
  }

  private followReload(): boolean {
    if (!this.router.followReload()) return false;
    this.settings = this.router.connectionVhost.settings;
    return true;
  }

  private answer(request: Request, route: Route): void {
    const exchange = new Http1Exchange(request, route, this.client, this);
    this.exchange = exchange;
    exchange.earlierRequests = this.responses;
    if (request.bodyLength !== 0) {
      exchange.bytesIn = this.parser.takeCount();
      const isTimed = this.phase === "receiving" || this.responses === 0;
      exchange.body = new Http1Upload(exchange.context, this, isTimed ? this.phaseEnds : this.timeout());
    }
    if (this.phase === "closed") exchange.leave();
    const response = respond(this.router.generation, exchange, exchange);
    if (response instanceof Promise) this.wait(response, (settled) => this.send(exchange, settled));
    else this.send(exchange, response);
    if (exchange.awaitsBody) this.setExpendable(!exchange.context.isForwarded);
  }

  private send(exchange: Http1Exchange, response: Response): void {
    const { request, server } = exchange.context;
    this.settings = server.settings;
    exchange.body?.noteResponse("chunks" in response.body);
    if (!this.ending && !this.connections.isDraining && exchange.mayStayOpen(response)) {
      exchange.connection = connectionLines(request, server.settings, this.responses);
    }
    if (exchange.connection === CLOSE) {
      // A client that asked to close, and has sent nothing more, needs no lingering close.
      const isSilent = !wantsKeepAlive(request) && request.bodyLength === 0 && !this.parser.hasBegun;
      this.ending ??= isSilent ? "at once" : "lingering";
    } else if (this.responses === 0) {
      // A close flushes the socket anyway, so only a connection that stays open needs Nagle's algorithm off.
      this.transport.setNoDelay();
    }
    exchange.earlierRequests = this.responses++;
    exchange.bytesIn += this.parser.takeCount();

    const streaming = exchange.send(response)?.catch((error) => this.cutShort(exchange, error));
    if (streaming) {
      this.wait(streaming, () => this.finish(exchange));
    } else {
      this.finish(exchange);
      this.awaitRequest();
    }
  }

  private finish(exchange: Http1Exchange): void {
    this.exchange = undefined;
    exchange.body?.abandon();
    if (exchange.body?.hasEnded === false) this.ending = "lingering";
    this.router.generation.logs.access(exchange);
  }

  private awaitRequest(): void {
    if (this.phase === "closed") return;
    this.phase = "idle";
    this.phaseEnds = clock.now + this.settings.keepAliveTimeout * 1000;
    this.connections.markIdle(this);
    if (this.connections.isStopping) this.ending ??= "lingering";
  }

  /** Reads on, now that the input is used up. To read on sooner would let a client that pipelines pile input up. */
  private readOn(): void {
    this.resume();
    if (this.phase === "receiving" || !this.parser.hasBegun) return;
    // `Timeout` covers the whole request, so later bytes do not renew it. For the first request it runs from the accept.
    this.phase = "receiving";
    if (this.responses === 0) return;
    this.phaseEnds = this.timeout();
    this.headBegan = clock.now;
  }

  private timeout(): number {
    return clock.now + this.settings.timeout * 1000;
  }

  /** Takes no further request until the promise settles. `next` runs even on a closed connection, to tidy up and log. */
  private wait<T>(promise: Promise<T>, next: (value: T) => void): void {
    if (this.phase !== "closed") this.phase = "busy";
    this.phaseEnds = this.timeout();
    this.connections.markBusy(this);
    const waits = ++this.waits;
    const fail = (error: unknown): void => this.fail(error);
    const handled = promise.then((value) => {
      try {
        clock.tick();
        next(value);
        // `next` may itself have begun to wait.
        if (waits === this.waits) this.awaitRequest();
        this.connections.schedule(this);
      } catch (error) {
        fail(error);
      }
    }, fail);
    this.connections.track(handled);
  }

  /** Responds to an `HttpError`. Any other exception is logged, and costs only this connection. */
  private fail(error: unknown): void {
    if (error instanceof HttpError) {
      this.reject(error);
      return;
    }
    const log = this.router.generation.logs.errorLog(this.router.connectionVhost);
    log.error({ err: error, client: this.client.address }, "A connection failed");
    this.destroy();
  }

  /** Ends a response whose body failed. Once the head has gone, only an early close can tell the client. */
  private cutShort(exchange: Http1Exchange, error: unknown): void {
    logCutShort(this.router.generation, exchange, error);
    this.output.flush();
    this.destroy();
  }

  /** Responds to bytes that are no acceptable request, and closes, since nothing after them can be trusted. */
  private reject(error: HttpError): void {
    const request = this.parser.partial ?? new Request();
    const exchange = new Http1Exchange(request, this.router.unmatched(), this.client, this);
    this.ending = "lingering";
    this.send(exchange, reject(this.router.generation, exchange, error));
  }

  private linger(): void {
    this.phase = "closed";
    this.connections.handOver(this, () => new Linger(this.transport, this.connections));
  }

  expire(): void {
    if (this.probeAt <= clock.now) this.probe();
    else if (this.exchange?.awaitsBody) this.exchange.body?.expire();
    else if (this.phase === "receiving")
      this.reject(new HttpError(408, "The request did not arrive in time."));
    else if (this.phase === "idle") this.ending = "at once";
    else this.destroy();
    this.flush();
  }

  shutDown(): void {
    this.exchange?.body?.hurry(clock.now + 1000);
    if (this.phase === "idle" && this.responses > 0) this.expire();
    // A request may be on its way to a connection that has only just been accepted.
    else if (this.isReading)
      this.phaseEnds = Math.min(this.phaseEnds, clock.now + (this.phase === "idle" ? 100 : 1000));
  }

  destroy(): void {
    if (this.phase === "closed") return;
    this.phase = "closed";
    if (this.exchange?.wouldLookWhole) this.transport.reset();
    this.transport.destroy();
    this.connections.remove(this);
    this.exchange?.leave();
  }
}
