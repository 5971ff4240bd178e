import { clock } from "../base/clock.ts";
import { ClientLeft, type Downstream } from "../http/downstream.ts";
import { type Body, type Field, Response } from "../http/response.ts";
import type { BackendFailure } from "./backend.ts";
import { type BodySource, ResponseBody } from "./response-body.ts";
import type { Timed } from "./sweeper.ts";

/** Whatever a call waits for: a back end's pool, or a script's process. */
export interface Peer {
  /** Returns a failure that names the peer, and counts it. `what` follows the name, as in "was silent". */
  blame(kind: BackendFailure["kind"], what: string): BackendFailure;
}

/**
 * One request to a back end, until its response has ended. This class has what every protocol needs: the deadline,
 * pausing for a slow client, cancelling, and reporting a failure. A subclass writes the request and parses the response.
 *
 * The sweeper enforces the deadline. A `BackendConnection` arranges that for its call; any other call `watch`es itself.
 */
export abstract class BackendCall implements BodySource, Timed {
  /** Settles with the response's head, or with whatever failed before it. A later failure ends the body instead. */
  readonly response: Promise<Response>;
  isOver = false;
  protected readonly downstream: Downstream;
  /** The response's body, once `openStream` has been called. */
  protected stream: ResponseBody | undefined = undefined;
  /** How long the peer's output has been paused in all. */
  protected pausedMs = 0;
  private readonly peer: Peer;
  private readonly timeoutMs: number;
  private waiter: { resolve(response: Response): void; reject(error: unknown): void } | undefined;
  private silentSince = clock.now;
  private isPaused = false;
  private awaitsClient = false;

  /** `timeoutMs` is how long the peer may be silent. */
  constructor(peer: Peer, timeoutMs: number, downstream: Downstream) {
    this.peer = peer;
    this.timeoutMs = timeoutMs;
    this.downstream = downstream;
    this.response = new Promise((resolve, reject) => {
      this.waiter = { resolve, reject };
    });
  }

  /** What the response is read from, while that is open. */
  protected abstract get source(): { pause(): void; resume(): void } | undefined;

  /** Frees the connection or the process. It is called once, when the call ends. */
  protected abstract release(): void;

  protected get hasResponded(): boolean {
    return this.waiter === undefined;
  }

  /** Time does not count against the peer while the client is slow to read or to upload. The listener limits those waits. */
  get deadline(): number {
    const isExcused = this.isPaused || this.awaitsClient;
    return isExcused ? Number.POSITIVE_INFINITY : this.silentSince + this.timeoutMs;
  }

  /** Starts the time-out, and has the call cancelled if the client leaves. Call it once the peer is reached. */
  protected start(): void {
    this.silentSince = clock.now;
    this.downstream.onLeave = () => this.cancel();
  }

  /** Restarts the time-out, because the peer has sent or taken some bytes. */
  protected noteProgress(): void {
    clock.tick();
    this.silentSince = clock.now;
  }

  /** Says which side an upload is waiting for, and restarts the time-out. */
  waitFor(whom: "client" | "back end"): void {
    this.noteProgress();
    this.awaitsClient = whom === "client";
  }

  /** Makes the body for a response that has not come whole. Pass it to `respond`, and `push` to it. */
  protected openStream(length: number | undefined): ResponseBody {
    this.stream = new ResponseBody(length, this);
    return this.stream;
  }

  protected respond(status: number, fields: readonly Field[], body: Body, reason: string | undefined): void {
    const { waiter } = this;
    // This comes first because a status without a body, such as 205, discards its stream and so cancels the call.
    this.waiter = this.downstream.onLeave = undefined;
    waiter?.resolve(new Response(status, fields, body, reason));
  }

  pause(): void {
    this.isPaused = true;
    this.source?.pause();
  }

  resume(): void {
    if (!this.isPaused) return;
    clock.tick();
    this.isPaused = false;
    this.pausedMs += clock.now - this.silentSince;
    this.silentSince = clock.now;
    this.source?.resume();
  }

  /** Ends the call because nobody wants the rest of the response. */
  cancel(): void {
    if (!this.isOver) this.end(new ClientLeft());
  }

  expire(): void {
    this.blame("silent", `was silent for ${this.timeoutMs / 1000} s`);
  }

  /** Ends the call with a failure that is the peer's fault. */
  protected blame(kind: BackendFailure["kind"], what: string): void {
    if (!this.isOver) this.end(this.peer.blame(kind, what));
  }

  protected blameEarlyClose(hasBegun: boolean): void {
    const when = hasBegun ? "in the middle of its response" : "without a response";
    this.blame("broken", `closed the connection ${when}`);
  }

  /** Ends the call: with an error, or with none after `respond` if the response is whole. */
  protected end(error?: Error): void {
    if (this.isOver) return;
    this.isOver = true;
    this.release();
    this.stream?.end(error ?? "whole");
    this.waiter?.reject(error);
    this.waiter = undefined;
  }
}
