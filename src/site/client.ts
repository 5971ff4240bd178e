import { type Ends, parseSubnet, type Subnet, unmapped } from "../base/address.ts";
import type { Bytes } from "../base/bytes.ts";
import type { ClientName } from "../dns/lookups.ts";

export interface TlsSession {
  /** One of the `SSL_*` variables, by its name in upper case. */
  variable(name: string): Bytes | undefined;
}

/** The far end of a connection. What is learnt of it is kept for its later requests. */
export class Client {
  /** Undefined until a rule or a log has asked. */
  identity: ClientName | undefined = undefined;
  /** Undefined on a plain connection. */
  tls: TlsSession | undefined = undefined;
  private readonly ends: Ends;
  private known: string | undefined = undefined;
  private parsed: Subnet | undefined = undefined;

  /** `isNeeded` reads the address now, before a reset can take it. */
  constructor(ends: Ends, isNeeded: boolean) {
    this.ends = ends;
    if (isNeeded) this.known = this.address;
  }

  /** A dash if the client has gone. */
  get address(): string {
    this.known ??= unmapped(this.ends.remoteAddress ?? "-");
    return this.known;
  }

  /** The server's address that the connection came to. */
  get localAddress(): string {
    return unmapped(this.ends.localAddress ?? "-");
  }

  /** The connection's own far end, which is a proxy's if one reported `address`. */
  get peerAddress(): string {
    return this.address;
  }

  get isGone(): boolean {
    return this.ends.destroyed ?? false;
  }

  get subnet(): Subnet | undefined {
    this.parsed ??= parseSubnet(this.address);
    return this.parsed;
  }
}
