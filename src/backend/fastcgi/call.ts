// One request to a FastCGI server. It has a connection to itself, which ends with it: a kept connection
// holds one of PHP-FPM's processes, so idle ones would starve a small pool.
import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { describeError } from "../../base/errors.ts";
import { drained, type Transport } from "../../base/transport/transport.ts";
import { ClientLeft } from "../../http/downstream.ts";
import { type Body, endsAtHead, Response } from "../../http/response.ts";
import { type Backend, type BackendFailure, failureOf } from "../backend.ts";
import { HeadParser, ProtocolError } from "../cgi/head.ts";
import type { Caller, ScriptRequest } from "../cgi/script.ts";
import type { BackendConnection } from "../connection.ts";
import type { BackendPool } from "../pool.ts";
import { type BodySource, ResponseBody } from "../response-body.ts";
import type { Spool } from "../spool.ts";
import { END_OF_STDIN, RecordParser, type Streams, stdinRecords } from "./records.ts";

/** A message is logged whole, though it comes in pieces, unless it is longer than this. */
const MAX_UNLOGGED = 8 * 1024;

export class ScriptCall implements Streams, BodySource {
  deadline: number;
  private readonly pool: BackendPool;
  private readonly backend: Backend;
  private readonly connection: BackendConnection;
  private readonly request: ScriptRequest;
  private readonly caller: Caller;
  private readonly records = new RecordParser(this);
  private readonly headParser = new HeadParser();
  /** Until there is a response. */
  private waiting: { resolve(response: Response): void; reject(error: Error): void } | undefined = undefined;
  private stream: ResponseBody | undefined = undefined;
  private hasHead = false;
  private output: Bytes = "";
  private unlogged: Bytes = "";
  /** How much of the body has yet to come, if that is known. At 0 the client has it all, though the script may work on. */
  private lengthLeft: number | undefined = undefined;

  constructor(
    pool: BackendPool,
    backend: Backend,
    transport: Transport,
    request: ScriptRequest,
    caller: Caller,
  ) {
    this.pool = pool;
    this.backend = backend;
    this.connection = pool.adopt(transport);
    this.request = request;
    this.caller = caller;
    this.deadline = clock.now + backend.timeoutMs;
  }

  /** It takes charge of the body. */
  run(opening: Bytes, body: Spool | undefined): Promise<Response> {
    const { connection } = this;
    return new Promise((resolve, reject) => {
      this.waiting = { resolve, reject };
      this.caller.downstream.onLeave = () => this.cancel();
      connection.call = this;
      connection.transport.read(connection);
      connection.transport.write(Buffer.from(body ? opening : opening + END_OF_STDIN, "latin1"));
      if (body) void this.upload(connection.transport, body);
    });
  }

  private async upload(transport: Transport, body: Spool): Promise<void> {
    try {
      for await (const chunk of body.chunks()) {
        if (transport.destroyed) return;
        transport.writev(stdinRecords(chunk));
        if (transport.queued > 0) await drained(transport);
        this.deadline = Math.max(this.deadline, clock.now + this.backend.timeoutMs);
      }
      transport.write(Buffer.from(END_OF_STDIN, "latin1"));
    } catch (error) {
      this.blame(failureOf(this.backend, "broken", `could not be sent the body: ${describeError(error)}`));
    } finally {
      body.discard();
    }
  }

  receive(bytes: Bytes): void {
    if (this.lengthLeft !== 0) this.deadline = clock.now + this.backend.timeoutMs;
    try {
      this.records.feed(bytes);
      if (this.hasHead) this.passOn();
      else if (this.records.hasEnded) throw new ProtocolError("ended its response before its headers");
      if (this.records.hasEnded && this.lengthLeft)
        throw new ProtocolError(`sent ${this.lengthLeft} bytes less than its Content-Length`);
      if (this.records.hasEnded) this.close("whole");
    } catch (error) {
      if (error instanceof ProtocolError) this.blame(failureOf(this.backend, "broken", error.message));
      else this.close(error as Error);
    }
  }

  stdout(bytes: Bytes): void {
    const body = this.hasHead ? bytes : this.headParser.feed(bytes);
    if (body === undefined) return;
    if (!this.hasHead) this.lengthLeft = this.hasBody() ? this.declaredLength() : 0;
    this.hasHead = true;
    const kept = body.slice(0, this.lengthLeft);
    this.output += kept;
    if (this.lengthLeft) this.lengthLeft -= kept.length;
  }

  stderr(bytes: Bytes): void {
    this.unlogged += bytes;
    if (bytes.endsWith("\n") || this.unlogged.length > MAX_UNLOGGED) this.flushLog();
  }

  endInput(): void {
    const when = this.hasHead ? "in the middle of its response" : "without a response";
    this.blame(failureOf(this.backend, "broken", `closed the connection ${when}`));
  }

  destroy(): void {
    this.endInput();
  }

  expire(): void {
    this.blame(failureOf(this.backend, "silent", `was silent for ${this.backend.timeoutMs / 1000} s`));
  }

  /** While the client is behind, the silence is not the script's. */
  pause(): void {
    this.deadline = Number.POSITIVE_INFINITY;
    this.connection.transport.pause();
  }

  resume(): void {
    this.deadline = clock.now + this.backend.timeoutMs;
    this.connection.transport.resume();
  }

  /** A script that has answered in full is heard out, or PHP would abort it at its next warning or output. */
  cancel(): void {
    if (this.lengthLeft === 0) this.resume();
    else this.close(new ClientLeft());
  }

  private hasBody(): boolean {
    return !this.request.isHead && !endsAtHead(this.headParser.head.status ?? 200);
  }

  private declaredLength(): number | undefined {
    return this.request.trustsLength ? this.headParser.head.length : undefined;
  }

  /** A response that has come whole needs no stream. */
  private passOn(): void {
    const { output, waiting } = this;
    this.output = "";
    if (waiting && this.records.hasEnded && !this.request.isHead && !this.lengthLeft) {
      this.respond(Buffer.from(output, "latin1"));
      return;
    }
    this.stream ??= new ResponseBody(this.declaredLength(), this);
    this.stream.push(output);
    if (this.lengthLeft === 0) this.stream.end("whole");
    if (waiting) this.respond(this.stream);
  }

  private respond(body: Body): void {
    const { waiting, request } = this;
    const { status, reason, fields } = this.headParser.head;
    const isRedirect =
      request.locationStatus !== request.defaultStatus && fields.some(([name]) => /^location$/i.test(name));
    this.waiting = this.caller.downstream.onLeave = undefined;
    const implied = isRedirect ? request.locationStatus : request.defaultStatus;
    waiting?.resolve(new Response(status ?? implied, fields, body, reason));
  }

  private blame(failure: BackendFailure): void {
    this.pool.noteFailure(failure);
    this.close(failure);
  }

  private close(ending: "whole" | Error): void {
    const { connection, waiting } = this;
    connection.call = undefined;
    connection.destroy();
    this.flushLog();
    this.stream?.end(ending);
    if (!waiting) return;
    this.waiting = this.caller.downstream.onLeave = undefined;
    waiting.reject(ending as Error);
  }

  private flushLog(): void {
    if (this.unlogged !== "") this.caller.log(this.unlogged);
    this.unlogged = "";
  }
}
