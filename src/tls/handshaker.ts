import type { Socket } from "node:net";
import type { Server, TLSSocket, TlsOptions } from "node:tls";
import { loadTls } from "../base/on-demand.ts";
import { remembered } from "../base/remembered.ts";
import { describeVerifyError } from "./verification.ts";

/** Learns how a handshake ended. Exactly one of its methods is called. */
export interface HandshakeObserver {
  secured(socket: TLSSocket): void;
  /** Is called when the handshake fails. `reason` is undefined if the connection merely closed. */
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
  private readonly pending = new Map<string, { plain: Socket; observer: HandshakeObserver }>();
  /** A closed socket has no addresses, so the key is kept from the first time that the socket is seen. */
  private readonly keyOf = remembered(connectionKey);

  constructor(options: TlsOptions) {
    this.server = loadTls().createServer({ ...options, handshakeTimeout: NO_TIMEOUT });
    this.server.on("secureConnection", (socket) => {
      socket.allowHalfOpen = true;
      // After a damaged record Node leaves the socket open, and would buffer all further input.
      socket.on("error", () => socket.destroy());
      const observer = this.take(this.keyOf(socket));
      if (observer) observer.secured(socket);
      else socket.destroy();
    });
    this.server.on("tlsClientError", (error: Error & { code?: string; reason?: string }, socket) => {
      const code = socket.authorizationError;
      const reason = error.code === "ECONNRESET" ? undefined : (error.reason ?? error.message);
      this.take(this.keyOf(socket))?.failed(code ? describeVerifyError(String(code)) : reason);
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
    this.take(key)?.failed(undefined);
    this.pending.set(key, { plain, observer });
    // The TLS socket inherits this setting, and so closes if the client leaves in the middle of the handshake.
    plain.allowHalfOpen = false;
    // The wait lets `tlsClientError` come first, which may have a reason.
    plain.once("close", () => setImmediate(() => this.abandon(key, plain)));
    this.server.emit("connection", plain);
  }

  /** Ends the handshake on a socket that has closed, unless it has already ended. */
  private abandon(key: string, plain: Socket): void {
    if (this.pending.get(key)?.plain === plain) this.take(key)?.failed(undefined);
  }

  private take(key: string): HandshakeObserver | undefined {
    const observer = this.pending.get(key)?.observer;
    this.pending.delete(key);
    return observer;
  }
}
