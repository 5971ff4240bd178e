import type { TLSSocket, TLSSocketOptions } from "node:tls";
import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { describeError } from "../../base/errors.ts";
import { loadTls } from "../../base/on-demand.ts";
import { TlsTransport } from "../../base/transport/tls.ts";
import type { Receiver, Transport } from "../../base/transport/transport.ts";
import type { Settings } from "../../config/model/config.ts";
import { preferredProtocol } from "../../config/model/http2.ts";
import type { Client } from "../../site/request/client.ts";
import { readGreeting } from "../../tls/client-hello.ts";
import { certificatesInUse } from "../../tls/managed.ts";
import type { Selection } from "../../tls/selection.ts";
import { negotiatedOn, Session } from "../../tls/session.ts";
import { type ConnectionSet, TrackedConnection } from "../connection-set.ts";
import type { Generation } from "../generation.ts";
import { Connection } from "../http1/connection.ts";
import { Http2Connection } from "../http2/connection.ts";
import type { Router } from "../router.ts";
import { challengeHandshake } from "./acme-tls.ts";

/** Unless `RequestReadTimeout` names another limit. It runs from the accept, and bytes that trickle in do not renew it. */
const DEFAULT_SECONDS = 20;

/** In ALPN's wire form. A client that offers protocols, and none of these, is refused. */
const PROTOCOLS = {
  h2: Buffer.from("\x02h2\x08http/1.1\x08http/1.0"),
  "http/1.1": Buffer.from("\x08http/1.1\x08http/1.0"),
};

/** A connection to a TLS port, until it is ready for requests. It counts toward `MaxClients`. */
export class Handshake extends TrackedConnection implements Receiver {
  deadline: number;
  private readonly transport: Transport;
  private readonly router: Router;
  private readonly client: Client;
  private readonly generation: Generation;
  private readonly connections: ConnectionSet;
  private received: Bytes = "";
  private needs = 1;
  private sni: string | undefined = undefined;
  private socket: TLSSocket | undefined = undefined;
  private isOver = false;

  constructor(
    transport: Transport,
    router: Router,
    client: Client,
    generation: Generation,
    connections: ConnectionSet,
  ) {
    super();
    this.transport = transport;
    this.router = router;
    this.client = client;
    this.generation = generation;
    this.connections = connections;
    const { timeout, handshakeTimeout } = router.connectionVhost.settings;
    const limit = handshakeTimeout.seconds > 0 ? handshakeTimeout.seconds : DEFAULT_SECONDS;
    this.deadline = clock.now + Math.min(timeout, limit) * 1000;
    if (connections.admit(this, generation.config.maxClients)) transport.read(this);
    else this.fail("the server has as many clients as MaxClients allows");
  }

  receive(bytes: Bytes): void {
    this.received += bytes;
    if (this.isOver || this.received.length < this.needs) return;
    const greeting = readGreeting(this.received);
    if (greeting.kind === "incomplete") this.needs = greeting.needs;
    else if ("sni" in greeting) this.begin(greeting.sni, greeting.kind === "challenge");
    else if (greeting.kind === "malformed") this.fail("the ClientHello is malformed");
    // The router gives it a 400 that says what is wrong.
    else this.openHttp1(this.transport, this.received);
  }

  private begin(sni: string | undefined, isChallenge: boolean): void {
    this.sni = sni;
    try {
      const challenge = isChallenge ? challengeHandshake(sni) : undefined;
      const selection = this.router.selectCertificate(sni);
      // The authority closes the connection, or the deadline does.
      if (challenge) this.startTls(challenge).resume();
      else if (selection?.tls.managedDomain && certificatesInUse(selection.tls).length === 0)
        this.fail(`the MDomain ${selection.tls.managedDomain.name} has no certificate yet`);
      else if (selection) this.accept(selection);
    } catch (error) {
      this.fail(describeError(error), "error");
    }
  }

  private startTls(options: TLSSocketOptions): TLSSocket {
    this.transport.setNoDelay();
    this.transport.unread(this.received);
    const plain = this.transport.detach();
    this.received = "";
    const socket = new (loadTls().TLSSocket)(plain, { isServer: true, ...options });
    this.socket = socket;
    // Outside a tls.Server this is the only word of a bad record, after which Node would hoard all input.
    socket.on("_tlsError", (error) => {
      this.fail(error.reason ?? error.message);
      socket.destroy(error);
    });
    socket.on("error", () => this.destroy());
    socket.on("end", () => this.destroy());
    return socket;
  }

  private accept(selection: Selection): void {
    const { settings } = selection.owner;
    const socket = this.startTls({
      secureContext: this.generation.contexts.get(selection),
      ALPNProtocols: PROTOCOLS[preferredProtocol(settings)],
    });
    socket.on("secure", () => {
      if (this.isOver) return;
      this.client.tls = new Session(
        selection,
        negotiatedOn(socket, selection),
        this.generation.config.keyPairs,
      );
      if (socket.alpnProtocol === "h2") this.openHttp2(socket, settings);
      else this.openHttp1(new TlsTransport(socket));
    });
  }

  private openHttp1(transport: Transport, received?: Bytes): void {
    this.handOver(() => {
      const connection = new Connection(
        transport,
        this.router,
        this.client,
        this.generation,
        this.connections,
      );
      if (received) connection.receive(received);
      return connection;
    });
  }

  private openHttp2(socket: TLSSocket, settings: Settings): void {
    this.handOver(
      () =>
        new Http2Connection(socket, settings, this.router, this.client, this.generation, this.connections),
    );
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
    const log = this.generation.logs.errorLog(this.router.connectionVhost, "ssl");
    this.generation.handshakeLog.write(log, level, this.client, this.sni, reason);
    this.destroy();
  }

  /** Health checks and browsers open connections that they never use, which is no failure. */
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
