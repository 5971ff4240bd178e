import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { describeError } from "../../base/errors.ts";
import { TlsTransport } from "../../base/transport/tls.ts";
import type { Receiver, Transport } from "../../base/transport/transport.ts";
import type { Client } from "../../site/request/client.ts";
import { readGreeting } from "../../tls/client-hello.ts";
import type { Handshaker } from "../../tls/handshaker.ts";
import { challengeHandshaker } from "../../tls/handshakers.ts";
import { certificatesInUse } from "../../tls/managed.ts";
import type { Selection } from "../../tls/selection.ts";
import { negotiatedOn, Session } from "../../tls/session.ts";
import { verifyClient } from "../../tls/verification.ts";
import { type ConnectionSet, TrackedConnection } from "../connection-set.ts";
import { Http1Connection } from "../http1/connection.ts";
import { Http2Connection } from "../http2/connection.ts";
import type { Router } from "../router.ts";

/** This is a handshake's time limit, unless `RequestReadTimeout` sets one. It runs from the accept, however bytes trickle in. */
const DEFAULT_SECONDS = 20;

/**
 * A connection to a TLS port, until it is ready for requests. It reads the ClientHello, chooses the certificate by its
 * name, and then lets OpenSSL make the handshake. It counts toward `MaxClients`.
 */
export class Handshake extends TrackedConnection implements Receiver {
  deadline: number;
  private readonly transport: Transport;
  private readonly router: Router;
  private readonly client: Client;
  private readonly connections: ConnectionSet;
  private received: Bytes = "";
  private neededLength = 1;
  private sni: string | undefined = undefined;
  /** The socket takes the place of `transport` once OpenSSL has the connection. */
  private socket: Socket | undefined = undefined;
  private isOver = false;

  constructor(transport: Transport, router: Router, client: Client, connections: ConnectionSet) {
    super();
    this.transport = transport;
    this.router = router;
    this.client = client;
    this.connections = connections;
    const { timeout, handshakeTimeout } = router.connectionVhost.settings;
    const limit = handshakeTimeout.seconds > 0 ? handshakeTimeout.seconds : DEFAULT_SECONDS;
    this.deadline = clock.now + Math.min(timeout, limit) * 1000;
    if (connections.admit(this, router.generation.config.maxClients)) transport.read(this);
    else this.fail("the server has as many clients as MaxClients allows");
  }

  receive(bytes: Bytes): void {
    this.received += bytes;
    if (this.isOver || this.received.length < this.neededLength) return;
    const greeting = readGreeting(this.received);
    if (greeting.kind === "incomplete") this.neededLength = greeting.needs;
    else if ("sni" in greeting) this.begin(greeting.sni, greeting.kind === "challenge");
    else if (greeting.kind === "malformed") this.fail("the ClientHello is malformed");
    // A client that speaks plain HTTP gets a 400 page that says what is wrong.
    else this.openHttp1(this.transport, this.received);
  }

  private begin(sni: string | undefined, isChallenge: boolean): void {
    this.sni = sni;
    try {
      const challenge = isChallenge ? challengeHandshaker(sni) : undefined;
      const selection = this.router.selectCertificate(sni);
      if (challenge) this.startTls(challenge, (socket) => this.awaitClose(socket));
      else if (selection?.tls.managedDomain && certificatesInUse(selection.tls).length === 0)
        this.fail(`the MDomain ${selection.tls.managedDomain.name} has no certificate yet`);
      else if (selection)
        this.startTls(this.router.generation.handshakers.get(selection), (socket) =>
          this.accept(socket, selection),
        );
    } catch (error) {
      this.fail(describeError(error), "error");
    }
  }

  private startTls(handshaker: Handshaker, secured: (socket: TLSSocket) => void): void {
    this.transport.setNoDelay();
    this.transport.unread(this.received);
    this.received = "";
    this.socket = this.transport.detach();
    handshaker.begin(this.socket, {
      secured,
      failed: (reason) => (reason ? this.fail(reason) : this.destroy()),
    });
  }

  /** Waits for an ACME authority to close its connection, which carries nothing after the handshake. */
  private awaitClose(socket: TLSSocket): void {
    const close = (): void => this.destroy();
    socket.on("end", close).on("close", close).resume();
  }

  private accept(socket: TLSSocket, selection: Selection): void {
    if (this.isOver) return;
    const verified = verifyClient(socket, selection.tls.clientVerification);
    if (typeof verified === "string") {
      this.fail(verified);
      return;
    }
    const { keyPairs } = this.router.generation.config;
    this.client.tls = new Session(selection, negotiatedOn(socket, selection), verified, keyPairs);
    if (socket.alpnProtocol === "h2") this.openHttp2(socket);
    else this.openHttp1(new TlsTransport(socket));
  }

  private openHttp1(transport: Transport, received?: Bytes): void {
    this.handOver(() => {
      const connection = new Http1Connection(transport, this.router, this.client, this.connections);
      if (received) connection.receive(received);
      return connection;
    });
  }

  private openHttp2(socket: TLSSocket): void {
    this.handOver(() => new Http2Connection(socket, this.router, this.client, this.connections));
  }

  private handOver(open: () => TrackedConnection): void {
    clock.tick();
    this.isOver = true;
    this.connections.handOver(this, () => {
      const connection = open();
      if (this.connections.isStopping) connection.shutDown();
    });
  }

  private fail(reason: string, level: "info" | "error" = "info"): void {
    if (this.isOver) return;
    const log = this.router.generation.logs.errorLog(this.router.connectionVhost, "ssl");
    this.router.generation.handshakeLog.write(log, level, this.client, this.sni, reason);
    this.destroy();
  }

  /** Closes without a log line, since health checks and browsers open connections that they never use. */
  endInput(): void {
    this.destroy();
  }

  expire(): void {
    if (this.socket || this.received) this.fail("it did not finish in time");
    else this.destroy();
  }

  shutDown(): void {
    this.deadline = Math.min(this.deadline, clock.now + (this.socket || this.received ? 1000 : 100));
  }

  destroy(): void {
    if (this.isOver) return;
    this.isOver = true;
    (this.socket ?? this.transport).destroy();
    this.connections.remove(this);
  }
}
