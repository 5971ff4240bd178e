import type { Socket } from "node:net";
import { clock } from "../base/clock.ts";
import type { Settings } from "../config/model.ts";
import type { Answer } from "../http/answer.ts";
import { CLOSE, connectionLines, wantsKeepAlive } from "../http/keep-alive.ts";
import { Parser } from "../http/parser.ts";
import { Request } from "../http/request.ts";
import { HttpError } from "../http/status.ts";
import { statusPage } from "../site/pages.ts";
import { Refusal } from "../site/refusal.ts";
import type { Client } from "../site/visit.ts";
import type { Arrival } from "../vhost/connection-vhost.ts";
import { matchRequest, nameToLookUp } from "../vhost/match.ts";
import { Exchange } from "./exchange.ts";
import type { Generation } from "./generation.ts";
import type { Member, Pool } from "./pool.ts";
import { written } from "./stream-body.ts";

/**
 * idle: waiting for a request's first byte. receiving: for the rest of it. busy: for a lookup, a
 * hash or a slow reader. closing: the answers have gone, and input is dropped until the client closes.
 */
type Phase = "idle" | "receiving" | "busy" | "closing" | "closed";

/** A closing connection is dropped after this much silence, and at the latest after the second. */
const LINGER_MS = 2000;
const LONGEST_LINGER_MS = 30_000;

/** The life of one TCP connection: requests in, answers out in order, under its time limits. */
export class Connection implements Member {
  deadline: number;
  ahead: Member | undefined = undefined;
  behind: Member | undefined = undefined;
  private readonly socket: Socket;
  private readonly arrival: Arrival;
  private readonly client: Client;
  private readonly generation: Generation;
  private readonly pool: Pool;
  private readonly parser = new Parser();
  private phase: Phase = "idle";
  /** Those of the server that answered last; at first, the connection vhost's. */
  private settings: Settings;
  /** The request whose body is being read. */
  private exchange: Exchange | undefined = undefined;
  private answered = 0;
  private inputHasEnded = false;
  private lingerEnds = 0;

  constructor(socket: Socket, arrival: Arrival, client: Client, generation: Generation, pool: Pool) {
    this.socket = socket;
    this.arrival = arrival;
    this.client = client;
    this.generation = generation;
    this.pool = pool;
    this.settings = arrival.server.settings;
    this.deadline = this.timeout();
    socket.on("data", (chunk: Buffer) => this.receive(chunk));
    socket.on("end", () => this.endInput());
    socket.on("error", () => this.destroy());
    const hasRoom = pool.makeRoom(generation.config.maxClients);
    pool.add(this);
    pool.joinLine(this);
    if (!hasRoom) this.reject(new HttpError(503, "The server has as many clients as MaxClients allows."));
  }

  private receive(chunk: Buffer): void {
    clock.tick();
    if (this.phase === "closing") {
      this.deadline = Math.min(clock.now + LINGER_MS, this.lingerEnds);
      return;
    }
    this.parser.push(chunk);
    if (this.phase === "busy") this.socket.pause();
    else this.advance();
  }

  private endInput(): void {
    this.inputHasEnded = true;
    clock.tick();
    if (this.phase === "closing") this.destroy();
    else if (this.phase !== "busy") this.advance();
  }

  private get isReading(): boolean {
    return this.phase === "idle" || this.phase === "receiving";
  }

  /** Answers every request that has come whole, until something makes the connection wait. */
  private advance(): void {
    const { socket } = this;
    try {
      while (this.isReading && this.step());
    } catch (error) {
      this.fail(error);
    }
    if (socket.writableCorked) socket.uncork();
    if (!this.isReading) return;
    if (socket.writableLength > 0) this.wait(written(socket), () => this.awaitRequest());
    else if (this.inputHasEnded) this.close();
    else if (this.phase === "idle" && (this.exchange || this.parser.hasBegun)) this.beginReceiving();
  }

  /** Takes one request as far as it can go, and returns whether another may be ready. */
  private step(): boolean {
    if (!this.exchange) {
      const request = this.parser.readHead(this.settings);
      if (!request) return false;
      const name = request.authority && nameToLookUp(this.arrival, request);
      const resolved = name ? this.generation.lookups.addresses(name) : undefined;
      if (resolved instanceof Promise)
        this.wait(resolved, (addresses) => this.resumeMatch(request, addresses));
      else this.match(request, resolved);
    }
    const { exchange } = this;
    if (!exchange) return false;
    const { request, server } = exchange.visit;
    if (!awaitsContinue(request) && !this.parser.skipBody(request, server.settings)) return false;
    this.exchange = undefined;
    const answer = this.generation.site.respond(exchange.visit, exchange.refusal);
    if (answer instanceof Promise) this.wait(answer, (settled) => this.send(exchange, settled));
    else this.send(exchange, answer);
    return this.parser.hasBegun;
  }

  private match(request: Request, resolved: readonly string[] | undefined): void {
    const match = matchRequest(this.arrival, request, resolved);
    if (match.scan === "port differs" && match.hostName)
      this.generation.portWarning.consider(this.arrival, match.hostName);
    this.exchange = new Exchange(request, match, this.client);
  }

  private resumeMatch(request: Request, resolved: readonly string[] | undefined): void {
    this.match(request, resolved);
    if (this.phase !== "closed") this.awaitRequest();
  }

  private send(exchange: Exchange, answer: Answer, mayStayOpen = true): void {
    const { visit } = exchange;
    const { request, server, refusal } = visit;
    this.settings = server.settings;
    if (refusal) this.generation.logs.refusal(visit, refusal);
    const mustClose =
      !mayStayOpen ||
      answer.status === 400 ||
      awaitsContinue(request) ||
      visit.variable("nokeepalive") !== undefined ||
      this.pool.isStopping ||
      clock.now >= this.generation.retiresAt;
    if (!mustClose) exchange.connection = connectionLines(request, server.settings, this.answered);
    this.answered++;

    // The answers to pipelined requests leave in one write.
    if (this.parser.hasBegun && !this.socket.writableCorked) this.socket.cork();
    const streaming = exchange.send(this.socket, answer, this);
    if (streaming)
      this.wait(
        streaming.catch((error) => this.fail(error)),
        () => this.finish(exchange, mayStayOpen),
      );
    else this.finish(exchange, mayStayOpen);
  }

  noteProgress(): void {
    clock.tick();
    this.deadline = this.timeout();
  }

  private finish(exchange: Exchange, wasSound: boolean): void {
    const { socket, parser } = this;
    const { request, server } = exchange.visit;
    if (server.accessLogs.length > 0) this.generation.logs.access(exchange);
    if (this.phase === "closed") return;
    if (exchange.connection === CLOSE || this.pool.isStopping) {
      // A client that asked to close, and has sent nothing more, has nothing on its way.
      this.close(wasSound && !wantsKeepAlive(request) && request.bodyLength === 0 && !parser.hasBegun);
    } else if (socket.writableLength >= this.settings.sendBufferSize) {
      this.wait(written(socket), () => this.awaitRequest());
    } else {
      this.awaitRequest();
    }
  }

  private awaitRequest(): void {
    if (this.phase === "closed") return;
    this.phase = "idle";
    this.deadline = clock.now + this.settings.keepAliveTimeout * 1000;
    this.pool.joinLine(this);
    if (this.pool.isStopping && !this.exchange) this.close();
  }

  /** `Timeout` is for the whole request, so later bytes do not renew it. The first runs from the accept. */
  private beginReceiving(): void {
    this.phase = "receiving";
    if (this.answered > 0 || this.exchange) this.deadline = this.timeout();
  }

  private timeout(): number {
    return clock.now + this.settings.timeout * 1000;
  }

  /** Stops reading until the promise settles. `next` runs even on a closed connection, to tidy up and log. */
  private wait<T>(promise: Promise<T>, next: (value: T) => void): void {
    if (this.socket.writableCorked) this.socket.uncork();
    if (this.phase !== "closed") this.phase = "busy";
    this.deadline = this.timeout();
    this.pool.leaveLine(this);
    promise
      .then((value) => {
        clock.tick();
        next(value);
        if (this.isReading) this.socket.resume();
        this.advance();
      })
      .catch((error) => this.fail(error));
  }

  /** An unexpected exception costs this connection, and nothing else. */
  private fail(error: unknown): void {
    if (error instanceof HttpError) {
      this.reject(error);
    } else {
      this.generation.logs
        .errorLog(this.arrival.server)
        .error({ err: error, client: this.client.address }, "A connection failed");
      this.destroy();
    }
  }

  /** Answers bytes that are no acceptable request. */
  private reject({ status, message }: HttpError): void {
    const unmatched = {
      server: this.arrival.server,
      rule: "find_virtual_server",
      refusal: undefined,
    } as const;
    const exchange =
      this.exchange ?? new Exchange(this.parser.partial ?? new Request(), unmatched, this.client);
    this.exchange = undefined;
    exchange.visit.refusal = new Refusal(status, message);
    this.send(exchange, statusPage(status, message), false);
  }

  /** Closing with input unread sends a reset, which can destroy the answer. So input is read to its end. */
  private close(expectsNoInput = false): void {
    const { socket } = this;
    if (socket.writableCorked) socket.uncork();
    if (this.phase === "closed") return;
    if (socket.writableLength > 0) {
      this.wait(written(socket), () => this.close());
    } else if (expectsNoInput || this.inputHasEnded) {
      this.destroy();
    } else {
      this.phase = "closing";
      this.deadline = clock.now + LINGER_MS;
      this.lingerEnds = clock.now + LONGEST_LINGER_MS;
      this.pool.joinLine(this);
      socket.end().resume();
    }
  }

  expire(): void {
    if (this.phase === "receiving") this.reject(new HttpError(408, "The request did not arrive in time."));
    else this.destroy();
  }

  wrapUp(): void {
    if (this.phase === "idle" && this.answered > 0) this.destroy();
    // A request may be on its way to a connection that has only just been accepted.
    else if (this.isReading)
      this.deadline = Math.min(this.deadline, clock.now + (this.phase === "idle" ? 100 : 1000));
  }

  destroy(): void {
    if (this.phase === "closed") return;
    this.phase = "closed";
    this.socket.destroy();
    this.pool.remove(this);
  }
}

/** Such a request is answered without its body. That may or may not follow, so the connection ends there. */
function awaitsContinue(request: Request): boolean {
  return request.expectsContinue && request.bodyLength !== 0;
}
