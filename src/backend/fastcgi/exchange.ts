// One request to a FastCGI server. It has a connection to itself, which ends with it: a kept connection
// holds one of PHP-FPM's processes, so idle ones would starve a small pool.
import type { Bytes } from "../../base/bytes.ts";
import { describeError } from "../../base/errors.ts";
import { ClientLeft, type Downstream } from "../../http/downstream.ts";
import { Response } from "../../http/response.ts";
import { drained, type Receiver, type Transport } from "../../transport/transport.ts";
import { type Backend, type BackendFailure, failureOf } from "../backend.ts";
import type { Spool } from "../spool.ts";
import { HeadParser } from "./head.ts";
import { END_OF_STDIN, ProtocolError, RecordParser, type Streams, stdinRecords } from "./records.ts";

export interface ScriptRequest {
  /** Without `CONTENT_LENGTH`, if there is a body. */
  readonly variables: ReadonlyMap<string, Bytes>;
  readonly isHead: boolean;
  /** For a response with no `Status`; and for one that has a `Location` instead. */
  readonly defaultStatus: number;
  readonly locationStatus: number;
  /** Whether the script's `Content-Length` is passed on. Its output is held to it. */
  readonly trustsLength: boolean;
  /** Takes what the script writes to its error stream. */
  readonly log: (text: Bytes) => void;
}

/** The script has to wait while the client is this far behind. */
const MOST_UNSENT = 64 * 1024;
/** A message is logged whole, though it comes in pieces, unless it is longer than this. */
const MOST_UNLOGGED = 8 * 1024;

export class Exchange implements Receiver, Streams {
  private readonly backend: Backend;
  private readonly transport: Transport;
  private readonly request: ScriptRequest;
  private readonly downstream: Downstream;
  private readonly records = new RecordParser(this);
  private readonly headParser = new HeadParser();
  private readonly timer: NodeJS.Timeout;
  /** Until there is a response. */
  private caller: { resolve(response: Response): void; reject(error: Error): void } | undefined = undefined;
  private hasHead = false;
  private unsent: Bytes = "";
  private unlogged: Bytes = "";
  private lengthLeft = Number.POSITIVE_INFINITY;
  private isPaused = false;
  private failure: Error | undefined = undefined;
  private wakeReader: (() => void) | undefined = undefined;

  constructor(backend: Backend, transport: Transport, request: ScriptRequest, downstream: Downstream) {
    this.backend = backend;
    this.transport = transport;
    this.request = request;
    this.downstream = downstream;
    this.timer = setTimeout(() => this.timeOut(), backend.timeoutMs);
  }

  /** It takes charge of the body. */
  run(opening: Bytes, body: Spool | undefined): Promise<Response> {
    return new Promise((resolve, reject) => {
      this.caller = { resolve, reject };
      this.downstream.onLeave = () => this.close(new ClientLeft());
      this.transport.read(this);
      this.transport.write(Buffer.from(body ? opening : opening + END_OF_STDIN, "latin1"));
      if (body) void this.upload(body);
    });
  }

  private async upload(body: Spool): Promise<void> {
    const { transport } = this;
    try {
      for await (const chunk of body.chunks()) {
        if (transport.destroyed) return;
        transport.writev(stdinRecords(chunk));
        if (transport.queued > 0) await drained(transport);
        if (!transport.destroyed) this.timer.refresh();
      }
      transport.write(Buffer.from(END_OF_STDIN, "latin1"));
    } catch (error) {
      this.fail("broken", `could not be sent the request's body: ${describeError(error)}`);
    } finally {
      body.discard();
    }
  }

  receive(bytes: Bytes): void {
    try {
      this.records.feed(bytes);
      if (this.hasHead) this.respond();
      else if (this.records.hasEnded) throw new ProtocolError("ended its response before its headers");
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.fail("broken", error.message);
    }
    if (this.records.hasEnded) this.close();
    if (this.transport.destroyed) return;
    this.timer.refresh();
    this.isPaused = this.unsent.length >= MOST_UNSENT;
    if (this.isPaused) this.transport.pause();
    this.wakeReader?.();
  }

  stdout(bytes: Bytes): void {
    const body = this.hasHead ? bytes : this.headParser.feed(bytes);
    if (body === undefined) return;
    if (!this.hasHead) this.lengthLeft = this.declaredLength() ?? this.lengthLeft;
    this.hasHead = true;
    if (this.request.isHead) return;
    this.unsent += body.length > this.lengthLeft ? body.slice(0, this.lengthLeft) : body;
    this.lengthLeft = Math.max(0, this.lengthLeft - body.length);
  }

  stderr(bytes: Bytes): void {
    this.unlogged += bytes;
    if (bytes.endsWith("\n") || this.unlogged.length > MOST_UNLOGGED) this.flushLog();
  }

  endInput(): void {
    const when = this.hasHead ? "in the middle of its response" : "without a response";
    this.fail("broken", `closed the connection ${when}`);
  }

  destroy(): void {
    this.endInput();
  }

  private declaredLength(): number | undefined {
    return this.request.trustsLength ? this.headParser.head.length : undefined;
  }

  /** A response that has come whole needs no stream. */
  private respond(): void {
    const { caller, request } = this;
    if (!caller) return;
    this.caller = this.downstream.onLeave = undefined;
    const { status, reason, fields } = this.headParser.head;
    const length = this.declaredLength();
    const isWhole =
      this.records.hasEnded && !request.isHead && (length === undefined || this.lengthLeft === 0);
    const body = isWhole
      ? Buffer.from(this.unsent, "latin1")
      : { chunks: this.chunks(), length, discard: () => this.close(new ClientLeft()) };
    const hasLocation = (): boolean => fields.some(([name]) => name.toLowerCase() === "location");
    const implied = (): number => (hasLocation() ? request.locationStatus : request.defaultStatus);
    caller.resolve(new Response(status ?? implied(), fields, body, reason));
  }

  private async *chunks(): AsyncGenerator<Buffer> {
    while (!this.request.isHead && (this.unsent !== "" || this.lengthLeft > 0)) {
      if (this.unsent !== "") {
        yield this.take();
      } else if (this.records.hasEnded) {
        if (this.declaredLength() === undefined) return;
        throw failureOf(this.backend, "broken", `sent ${this.lengthLeft} bytes less than its Content-Length`);
      } else if (this.failure) {
        throw this.failure;
      } else {
        await new Promise<void>((resolve) => {
          this.wakeReader = resolve;
        });
      }
    }
  }

  private take(): Buffer {
    const chunk = Buffer.from(this.unsent, "latin1");
    this.unsent = "";
    if (this.isPaused && !this.transport.destroyed) {
      this.isPaused = false;
      this.timer.refresh();
      this.transport.resume();
    }
    return chunk;
  }

  /** While the client is behind, the silence is not the script's. */
  private timeOut(): void {
    if (!this.isPaused) this.fail("silent", `was silent for ${this.backend.timeoutMs / 1000} s`);
  }

  private fail(kind: BackendFailure["kind"], what: string): void {
    this.close(failureOf(this.backend, kind, what));
  }

  private close(failure?: Error): void {
    this.failure ??= failure;
    clearTimeout(this.timer);
    this.transport.destroy();
    this.flushLog();
    this.wakeReader?.();
    if (!this.caller || !failure) return;
    this.caller.reject(failure);
    this.caller = this.downstream.onLeave = undefined;
  }

  private flushLog(): void {
    if (this.unlogged !== "") this.request.log(this.unlogged);
    this.unlogged = "";
  }
}
