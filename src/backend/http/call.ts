import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Transport } from "../../base/transport/transport.ts";
import { ClientLeft, type Downstream } from "../../http/downstream.ts";
import { type Body, Response } from "../../http/response.ts";
import { ResponseParser } from "../../http/response-parser.ts";
import { HttpError } from "../../http/status.ts";
import {
  type Backend,
  BackendFailure,
  type BackendRequest,
  earlyCloseOf,
  failureOf,
  silenceOf,
} from "../backend.ts";
import type { BackendConnection, Occupant } from "../connection.ts";
import type { BackendPool } from "../pool.ts";
import { type Feed, ResponseBody } from "../response-body.ts";
import { BodyWriter, type Progress } from "./body-writer.ts";
import { formatFraming, formatHead } from "./request-head.ts";
import { writeSoon } from "./write-soon.ts";

const IDEMPOTENT = new Set(["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"]);
const NEVER = Number.POSITIVE_INFINITY;

/** One request to a back end over HTTP/1, until its response has ended. */
export class Call implements Occupant, Progress, Feed {
  isOver = false;
  private readonly pool: BackendPool;
  private readonly backend: Backend;
  private readonly request: BackendRequest;
  private readonly downstream: Downstream;
  private readonly resolve: (response: Response) => void;
  private readonly reject: (error: unknown) => void;
  private readonly parser: ResponseParser;
  private requestHead: Bytes = "";
  private connection: BackendConnection | undefined = undefined;
  private writer: BodyWriter | undefined = undefined;
  private stage: "unsent" | "sending" | "sent" = "unsent";
  private body: ResponseBody | undefined = undefined;
  private silentSince = clock.now;
  private awaitsClient = false;
  private isPaused = false;
  private pausedMs = 0;

  constructor(
    pool: BackendPool,
    backend: Backend,
    request: BackendRequest,
    downstream: Downstream,
    resolve: Call["resolve"],
    reject: Call["reject"],
  ) {
    this.pool = pool;
    this.backend = backend;
    this.request = request;
    this.downstream = downstream;
    this.resolve = resolve;
    this.reject = reject;
    this.parser = new ResponseParser(request.method);
  }

  get deadline(): number {
    const isExcused = this.isPaused || (this.awaitsClient && !this.parser.hasHead);
    return isExcused ? NEVER : this.silentSince + this.backend.timeoutMs;
  }

  private get staysOpen(): boolean {
    const { backend, request } = this;
    return backend.reusesConnections && !request.closesConnection && request.version !== "1.0";
  }

  private get mayBeRepeated(): boolean {
    return !this.downstream.body && IDEMPOTENT.has(this.request.method);
  }

  begin(): void {
    const { backend, request } = this;
    this.requestHead = formatHead(request, this.staysOpen);
    const mayReuse = backend.reusesConnections && !request.needsNewConnection;
    const idle = mayReuse ? this.pool.take(backend, this.mayBeRepeated) : undefined;
    if (idle) this.send(this.occupy(idle));
    else this.sendOnNewConnection();
  }

  private sendOnNewConnection(): void {
    this.dial().then((transport) => this.send(transport), this.fail.bind(this));
  }

  private async dial(): Promise<Transport> {
    if (this.downstream.hasLeft) throw new ClientLeft();
    const connection = this.pool.adopt(await this.pool.dial(this.backend, this.downstream));
    const transport = this.occupy(connection);
    transport.read(connection);
    if (this.downstream.hasLeft || this.isOver) throw new ClientLeft();
    return transport;
  }

  private occupy(connection: BackendConnection): Transport {
    this.connection = connection;
    connection.occupant = this;
    this.silentSince = clock.now;
    this.downstream.onLeave = () => this.cancel();
    return connection.transport;
  }

  private send(transport: Transport): void {
    const { request, requestHead } = this;
    const { body } = this.downstream;
    if (!body) {
      this.stage = "sent";
      writeSoon(transport, requestHead + formatFraming(request.method, 0));
      return;
    }
    this.writer = new BodyWriter(requestHead, request, body, this);
    this.writer.write().then((isWhole) => {
      if (isWhole) this.stage = "sent";
    }, this.fail.bind(this));
  }

  transport(): Eventually<Transport> {
    // While the body was gathered, the back end may have come close to giving up.
    if (this.stage === "unsent" && !this.connection?.isFresh(this.backend, false)) this.connection?.destroy();
    this.stage = "sending";
    return this.connection?.transport ?? this.dial();
  }

  waitFor(whom: "client" | "back end"): void {
    clock.tick();
    this.silentSince = clock.now;
    this.awaitsClient = whom === "client";
  }

  receive(bytes: Bytes): void {
    // What comes before the request, such as a 408, is no answer to it.
    if (this.stage === "unsent") {
      this.connection?.destroy();
      return;
    }
    clock.tick();
    this.silentSince = clock.now;
    this.parser.push(bytes);
    try {
      if (this.body) this.readBody(this.body);
      else if (this.parser.readHead()) this.respond();
      else if (this.parser.mayContinue) this.writer?.noteAnswer(true);
    } catch (error) {
      if (error instanceof HttpError)
        this.blame(
          failureOf(this.backend, "broken", `sent a malformed response. ${error.message.slice(0, -1)}`),
        );
      else this.fail(error);
    }
  }

  private respond(): void {
    const { status, fields, reason } = this.parser.head;
    this.writer?.noteAnswer(status < 300);
    this.resolve(new Response(status, fields, status === 101 ? this.tunnel() : this.beginBody(), reason));
  }

  /** A body that came with its head needs no stream. */
  private beginBody(): Body {
    const { parser } = this;
    const content = parser.readBody();
    if (parser.hasEnded) {
      this.finish();
      return this.request.method === "HEAD" ? withheld(parser.head.length) : Buffer.from(content, "latin1");
    }
    this.body = new ResponseBody(parser.head.length, this);
    this.body.push(content);
    return this.body;
  }

  private readBody(body: ResponseBody): void {
    body.push(this.parser.readBody());
    if (this.parser.hasEnded) this.finish();
  }

  /** The connection stays in the pool's count, and the listener reads it from here on. */
  private tunnel(): Body {
    if (this.request.upgrade === undefined) throw new HttpError(502, "It switches protocols unasked.");
    const { transport } = this.connection as BackendConnection;
    transport.pause();
    transport.unread(this.parser.takeRest());
    this.isPaused = true;
    return { transport, timeoutMs: this.backend.timeoutMs, discard: () => this.cancel() };
  }

  pause(): void {
    this.isPaused = true;
    this.connection?.transport.pause();
  }

  resume(): void {
    clock.tick();
    this.isPaused = false;
    this.pausedMs += clock.now - this.silentSince;
    this.silentSince = clock.now;
    this.connection?.transport.resume();
  }

  private finish(): void {
    const { connection, parser } = this;
    const { head } = parser;
    const isInStep = this.stage === "sent" && parser.takeRest() === "" && head.isPersistent && this.staysOpen;
    this.body?.end("whole");
    if (this.isPaused) this.resume();
    if (isInStep && connection?.transport.queued === 0) {
      this.connection = undefined;
      connection.release(this.backend, head.keepAliveSeconds, this.pausedMs);
    }
    this.close();
  }

  endInput(): void {
    if (this.parser.endsWithConnection) {
      this.body?.end("whole");
      this.close();
    } else {
      this.connection?.destroy();
    }
  }

  /** The back end has closed, or reset. */
  destroy(): void {
    const { connection } = this;
    if (this.isOver || !connection) return;
    this.connection = undefined;
    // The writer asks for a connection when it has something to send.
    if (this.stage === "unsent" && this.writer) return;
    const hasHeard = this.parser.hasBegun;
    if (!hasHeard && connection.isReused && this.mayBeRepeated) this.sendOnNewConnection();
    else this.blame(earlyCloseOf(this.backend, hasHeard));
  }

  expire(): void {
    this.blame(silenceOf(this.backend));
  }

  cancel(): void {
    if (!this.isOver) this.fail(new ClientLeft());
  }

  private blame(failure: BackendFailure): void {
    this.pool.noteFailure(failure);
    this.fail(failure);
  }

  private fail(error: unknown): void {
    // Another member must not be tried with what is left of the body.
    const isSpent = error instanceof BackendFailure && error.isBeforeRequest && this.writer;
    this.reject(isSpent ? new HttpError(error.status, error.message) : error);
    this.body?.end(error as Error);
    this.close();
  }

  private close(): void {
    const { connection } = this;
    this.isOver = true;
    this.connection = undefined;
    this.writer?.noteAnswer(false);
    connection?.destroy();
  }
}

/** The body of a response to `HEAD`. */
function withheld(length: number | undefined): Body {
  return { length, chunks: { async *[Symbol.asyncIterator]() {} }, discard() {} };
}
