import type { Socket } from "node:net";
import type { Server, TLSSocket, TlsOptions } from "node:tls";
import { loadTls } from "../base/on-demand.ts";
import { remembered } from "../base/remembered.ts";
import { describeVerifyError } from "./verification.ts";

/** Learns how a handshake ended. Exactly one of its methods is called. */
export interface HandshakeObserver {
  secured(socket: TLSSocket): void;
  /** `reason` is undefined if the connection merely closed. */
  failed(reason: string | undefined): void;
}

/** Node's handshake time-out cannot be turned off, so it is set to the longest that a timer takes. */
const NO_TIMEOUT = 2 ** 31 - 1;

/** Returns a key that is the same for a TCP socket and for the TLS socket that wraps it. */
function connectionKey({ remoteAddress, remotePort, localAddress, localPort }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress} ${localPort}`;
}

/**
 * Makes the server's side of TLS handshakes, all with the same options, on connections that were accepted elsewhere.
 * It hands each one to a `tls.Server` that never listens. That server's events pass only the TLS socket, so the
 * connection's addresses tell which handshake an event is about.
 */
export class Handshaker {
  private readonly server: Server;
  private readonly pending = new Map<string, HandshakeObserver>();
  /** A closed socket has no addresses, so the key is kept from the first time that the socket is seen. */
  private readonly keyOf = remembered(connectionKey);

  constructor(options: TlsOptions) {
    this.server = loadTls().createServer({ ...options, handshakeTimeout: NO_TIMEOUT });
    this.server.on("secureConnection", (socket) => {
      socket.allowHalfOpen = true;
      // After a damaged record Node leaves the socket open, and would buffer all further input.
      socket.on("error", () => socket.destroy());
      const observer = this.take(socket);
      if (observer) observer.secured(socket);
      else socket.destroy();
    });
    this.server.on("tlsClientError", (error: Error & { code?: string; reason?: string }, socket) => {
      const code = socket.authorizationError;
      const reason = error.code === "ECONNRESET" ? undefined : (error.reason ?? error.message);
      this.take(socket)?.failed(code ? describeVerifyError(String(code)) : reason);
      socket.destroy();
    });
    // Node closes a socket before it reports a refused certificate. No other event passes the socket early enough to
    // read its addresses. The event's key material is not used.
    if (options.requestCert) this.server.on("keylog", (_line, socket) => this.keyOf(socket));
  }

  /** Begins a handshake. The caller sets its time limit, and ends it early by destroying `plain`. */
  begin(plain: Socket, observer: HandshakeObserver): void {
    // A connection that has been reset has no remote address, so its key could be another's.
    if (plain.remotePort === undefined) {
      observer.failed(undefined);
      return;
    }
    const key = connectionKey(plain);
    this.pending.get(key)?.failed(undefined);
    this.pending.set(key, observer);
    // The TLS socket takes this over, and so closes if the client leaves in the middle of the handshake.
    plain.allowHalfOpen = false;
    // The wait lets `tlsClientError` come first, which may have a reason.
    plain.once("close", () => {
      if (this.pending.get(key) === observer) setImmediate(() => this.abandon(key, observer));
    });
    this.server.emit("connection", plain);
  }

  private abandon(key: string, observer: HandshakeObserver): void {
    if (this.pending.get(key) !== observer) return;
    this.pending.delete(key);
    observer.failed(undefined);
  }

  private take(socket: TLSSocket): HandshakeObserver | undefined {
    const key = this.keyOf(socket);
    const observer = this.pending.get(key);
    this.pending.delete(key);
    return observer;
  }
}
