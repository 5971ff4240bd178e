import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import type { Receiver, Transport } from "../../base/transport/transport.ts";
import type { Server } from "../../config/model/config.ts";
import { formatPosition } from "../../config/problem.ts";
import { type ProxyHeader, ProxyHeaderError, readProxyHeader } from "../../http/proxy-protocol.ts";
import type { Client } from "../../site/request/client.ts";
import { type ConnectionSet, TrackedConnection } from "../connection-set.ts";
import type { Generation } from "../generation.ts";

/** The wait for a PROXY header is short, since a proxy sends it as soon as it has connected. */
const MAX_WAIT_MS = 10_000;

export interface ProxiedConnection {
  readonly transport: Transport;
  readonly peer: Client;
  /** This server's `RemoteIPProxyProtocol` line demands the header. */
  readonly server: Server;
  readonly generation: Generation;
  readonly connections: ConnectionSet;
  /** Begins HTTP or TLS for the client that the header names. The bytes after the header are still unread. */
  open(client: Client): void;
}

/** Reads the PROXY header at the start of a connection, and then hands the connection on. */
export class ProxyHeaderReader extends TrackedConnection implements Receiver {
  deadline: number;
  private readonly connection: ProxiedConnection;
  private bytes: Bytes = "";

  constructor(connection: ProxiedConnection) {
    super();
    const { transport, server, generation, connections } = connection;
    this.connection = connection;
    this.deadline = clock.now + Math.min(MAX_WAIT_MS, server.settings.timeout * 1000);
    if (connections.admit(this, generation.config.maxClients)) transport.read(this);
    else this.refuse("the server has as many clients as MaxClients allows");
  }

  receive(bytes: Bytes): void {
    this.bytes += bytes;
    const header = this.readHeader();
    if (!header) return;
    const { transport, peer, connections, open } = this.connection;
    clock.tick();
    transport.unread(this.bytes.slice(header.length));
    const { address, port } = header.client ?? peer;
    connections.handOver(this, () => open(peer.reportedBy("PROXY", address, port)));
  }

  private readHeader(): ProxyHeader | undefined {
    try {
      return readProxyHeader(this.bytes);
    } catch (error) {
      if (!(error instanceof ProxyHeaderError)) throw error;
      this.refuse(error.message);
      return undefined;
    }
  }

  endInput(): void {
    this.giveUp("it ended inside its PROXY header");
  }

  expire(): void {
    this.giveUp("its PROXY header did not arrive in time");
  }

  /** Closes the connection. One that sent nothing is a health check, and gets no line in the error log. */
  private giveUp(reason: string): void {
    if (this.bytes === "") this.destroy();
    else this.refuse(reason);
  }

  private refuse(reason: string): void {
    const { peer, server, generation } = this.connection;
    const at = formatPosition(server.lines.get("RemoteIPProxyProtocol") ?? server.at);
    generation.logs
      .errorLog(server, "remoteip")
      .error(
        { code: "proxy-protocol", client: peer.address },
        "%s",
        `A connection to port ${peer.localPort} was closed: ${reason}. RemoteIPProxyProtocol is On at ${at}.`,
      );
    this.destroy();
  }

  shutDown(): void {
    this.deadline = Math.min(this.deadline, clock.now + 100);
  }

  destroy(): void {
    this.connection.transport.destroy();
    this.connection.connections.remove(this);
  }
}
