import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { describeError } from "../../base/errors.ts";
import { drained, type Receiver, type Transport } from "../../base/transport/transport.ts";
import { ClientLeft } from "../../http/downstream.ts";
import type { Backend } from "../backend.ts";
import { ScriptCall } from "../cgi/call.ts";
import { ProtocolError } from "../cgi/head.ts";
import type { LingeringScripts } from "../cgi/lingering.ts";
import type { Caller, ScriptRequest } from "../cgi/script.ts";
import type { BackendConnection } from "../connection.ts";
import type { BackendPool } from "../pool.ts";
import type { Spool } from "../spool.ts";
import { END_OF_STDIN, RecordParser, stdinRecords } from "./records.ts";

/** A script whose client left before the response began may print for this long, from its first output. */
const UNHEARD_OUTPUT_MS = 5000;

/** This is where a call goes: a connection, the back end that it leads to, and that back end's pool. */
export interface FastCgiLink {
  readonly pool: BackendPool;
  readonly backend: Backend;
  readonly connection: BackendConnection;
  /** If this is true, the connection goes back to the pool once the script has ended. */
  readonly isKept: boolean;
}

/**
 * One request to a FastCGI server. The connection may outlast the call: if it closed while the script ran, PHP would
 * take a part of the body for the whole, and abort the script when it next logged or printed. So the script lingers
 * until it ends, is silent for the time-out, or goes on printing for nobody.
 */
export class FastCgiCall extends ScriptCall implements Receiver {
  private readonly route: FastCgiLink;
  private readonly lingering: LingeringScripts;
  private readonly records = new RecordParser(this);
  /** This stays false if a kept connection was closed before the request reached it. */
  hasHeard = false;
  private isUploading = false;
  /** A lingering script may print for this long. It is undefined unless the script may linger. */
  private unheardOutputMs: number | undefined = undefined;
  private firstUnheardOutput: number | undefined = undefined;

  constructor(route: FastCgiLink, request: ScriptRequest, caller: Caller, lingering: LingeringScripts) {
    super(route.pool, route.backend.timeoutMs, request, caller);
    this.route = route;
    this.lingering = lingering;
  }

  protected get source(): Transport {
    return this.route.connection.transport;
  }

  /** Sends the opening records and then the body, which it discards afterwards. */
  send(opening: Bytes, body: Spool | undefined): void {
    const { connection } = this.route;
    this.start();
    connection.call = this;
    this.source.read(connection);
    this.source.write(Buffer.from(body ? opening : opening + END_OF_STDIN, "latin1"));
    if (body) void this.upload(body);
  }

  private async upload(body: Spool): Promise<void> {
    const transport = this.source;
    this.isUploading = true;
    try {
      for await (const chunk of body.chunks()) {
        if (transport.destroyed) return;
        transport.writev(stdinRecords(chunk));
        if (transport.queued > 0) await drained(transport);
        this.noteProgress();
      }
      transport.write(Buffer.from(END_OF_STDIN, "latin1"));
      this.isUploading = false;
    } catch (error) {
      this.close();
      this.blame("broken", `could not be sent the body: ${describeError(error)}`);
    } finally {
      body.discard();
    }
  }

  receive(bytes: Bytes): void {
    this.hasHeard = true;
    this.noteProgress();
    try {
      this.records.feed(bytes);
      if (!this.isOver) this.passOn(this.records.hasEnded);
      if (this.records.hasEnded) this.close(this.route.isKept);
    } catch (error) {
      this.close();
      if (error instanceof ProtocolError) this.blame("broken", error.message);
      else this.end(error as Error);
    }
  }

  override stdout(bytes: Bytes): void {
    if (this.unheardOutputMs === undefined) {
      super.stdout(bytes);
      return;
    }
    this.firstUnheardOutput ??= clock.now;
    if (!this.isUploading && clock.now >= this.firstUnheardOutput + this.unheardOutputMs) this.close();
  }

  endInput(): void {
    this.close();
    this.blameEarlyClose(this.hasHead);
  }

  destroy(): void {
    this.endInput();
  }

  /** A busy pool may take the request up after the client has had its 504, so an upload gets a second time-out. */
  override expire(): void {
    if (this.isOver || !this.isUploading) this.close();
    super.expire();
  }

  protected override end(error?: Error): void {
    if (this.isOver) return;
    // As in Apache, a client that leaves in the middle of a response ends the script at its next output.
    if (error instanceof ClientLeft) this.unheardOutputMs = this.hasResponded ? 0 : UNHEARD_OUTPUT_MS;
    else this.unheardOutputMs = this.route.backend.timeoutMs;
    super.end(error);
  }

  protected release(): void {
    if (this.records.hasEnded || this.route.connection.call !== this) return;
    this.lingering.add(this);
    this.resume();
    this.noteProgress();
  }

  /** Closes the connection, whether or not the script has ended, unless it is to be kept. */
  close(keepsConnection = false): void {
    const { connection, backend } = this.route;
    if (connection.call === this && keepsConnection) {
      this.resume();
      connection.recycle(backend, undefined, 0);
    } else if (connection.call === this) {
      connection.call = undefined;
      connection.destroy();
    }
    this.flushLog();
    this.lingering.delete(this);
  }
}
