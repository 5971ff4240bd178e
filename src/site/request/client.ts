import { type Ends, parseSubnet, type Subnet, unmapped } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import type { ClientName } from "../../base/dns/lookups.ts";

/** The certificate that a client showed in the handshake. `SSL_CLIENT_VERIFY` tells whether it is trusted. */
export interface ClientCertificate {
  /** The number of issuers in its chain. */
  readonly depth: number;
  /** The subject in the form `/O=Example/CN=Ann`. */
  readonly legacySubject: string;
  /** The `SSL_CLIENT_*` variables that a script gets. */
  readonly variables: readonly (readonly [string, Bytes])[];
}

export interface TlsSession {
  readonly clientCertificate?: ClientCertificate | undefined;
  /** Returns one of the `SSL_*` variables, by its name in upper case. */
  variable(name: string): Bytes | undefined;
}

/** The client of a connection, or the one that a proxy reports. What is learnt about it is kept for its later requests. */
export class Client {
  /** The client's host name, once a rule or a log has asked for it. */
  identity: ClientName | undefined = undefined;
  /** The id that ties lines of the error log to the access log's `%{c}L`. */
  logId: string | undefined = undefined;
  tls: TlsSession | undefined = undefined;
  /** The server's port that the connection came to. */
  readonly localPort: number;
  /** Where the address comes from: the socket, the PROXY protocol or `RemoteIPHeader`. */
  source: "socket" | "PROXY" | "header" = "socket";
  private peer: Client = this;
  private readonly ends: Ends;
  private knownAddress: string | undefined = undefined;
  private knownPort: number | undefined = undefined;
  private knownLocalAddress: string | undefined = undefined;
  private parsed: Subnet | undefined = undefined;

  /** With `isNeeded`, the address is read at once, because a socket that has been reset no longer tells it. */
  constructor(ends: Ends, isNeeded: boolean, localPort = 80) {
    this.ends = ends;
    this.localPort = localPort;
    if (!isNeeded) return;
    this.knownAddress = this.address;
    this.knownPort = this.port;
  }

  /** Returns the client that a proxy on this connection reports. */
  reportedBy(source: "PROXY" | "header", address: string, port: number): Client {
    const client = new Client(this.ends, false, this.localPort);
    client.source = source;
    client.peer = this;
    client.tls = this.tls;
    client.knownAddress = address;
    client.knownPort = port;
    return client;
  }

  /** The client's IP address, or a dash if it left before that was read. */
  get address(): string {
    this.knownAddress ??= unmapped(this.ends.remoteAddress ?? "-");
    return this.knownAddress;
  }

  /** The client's port, or 0 if it is not known. */
  get port(): number {
    this.knownPort ??= this.ends.remotePort ?? 0;
    return this.knownPort;
  }

  /** The server's address that the connection came to. */
  get localAddress(): string {
    this.knownLocalAddress ??= unmapped(this.ends.localAddress ?? "-");
    return this.knownLocalAddress;
  }

  /** The address of the socket's other end. It is the proxy's if one reported the client. */
  get peerAddress(): string {
    return this.peer.address;
  }

  get peerPort(): number {
    return this.peer.port;
  }

  /** Reads the local address too, for a log line that will be written after the socket has closed. */
  keepAddresses(): void {
    this.knownLocalAddress = this.localAddress;
  }

  get isGone(): boolean {
    return this.ends.destroyed ?? false;
  }

  get subnet(): Subnet | undefined {
    this.parsed ??= parseSubnet(this.address);
    return this.parsed;
  }
}
