// What a configuration says of its back ends, as plain data, and what can go wrong with one.
import { formatEndpoint } from "../base/address.ts";
import type { Bytes } from "../base/bytes.ts";
import type { Field } from "../http/response.ts";

/** A name or an address, an IPv6 one without brackets; or a Unix socket. */
export type BackendAddress = { readonly host: string; readonly port: number } | { readonly path: string };

export interface BackendTls {
  /** Sent as SNI unless it is an address, and looked for in the certificate. */
  readonly serverName: string;
  readonly checksName: boolean;
  readonly checksDates: boolean;
  readonly checksChain: boolean;
  /** PEM. Without it, a chain must lead to one of Node's own authorities. */
  readonly ca?: string | undefined;
  /** PEM: a certificate with its chain, and its key. */
  readonly clientCertificate?: { readonly cert: string; readonly key: string } | undefined;
  readonly minVersion?: "TLSv1" | "TLSv1.1" | "TLSv1.2" | "TLSv1.3" | undefined;
  readonly maxVersion?: "TLSv1" | "TLSv1.1" | "TLSv1.2" | "TLSv1.3" | undefined;
  readonly ciphers?: string | undefined;
}

/** Two with the same address and TLS share their connections. Giving the same object each time saves finding that out. */
export interface Backend {
  readonly address: BackendAddress;
  readonly tls?: BackendTls | undefined;
  /** For the lookup, the connection and the handshake together. */
  readonly connectTimeoutMs: number;
  /** How long the back end may be silent. */
  readonly timeoutMs: number;
  readonly reusesConnections: boolean;
  /** The longest that a connection is kept idle. */
  readonly ttlMs?: number | undefined;
  /** How long it is left alone after a connection to it has failed. */
  readonly retryMs: number;
}

export interface BalancerMember {
  readonly backend: Backend;
  readonly loadFactor: number;
  /** A spare stands in for one member that is out of use, and a standby is used only while all are. */
  readonly reserve?: "hot standby" | "hot spare" | undefined;
  /** It keeps its sessions, and gets no other request. */
  readonly isDraining?: boolean | undefined;
  readonly isDisabled?: boolean | undefined;
  /** Members of a higher set are used only while none of a lower one is up. */
  readonly set?: number | undefined;
  /** What a sticky session names it by. */
  readonly route?: string | undefined;
}

/** Its counts are kept by the object, so give the same one each time. */
export interface Balancer<Member extends BalancerMember = BalancerMember> {
  readonly name: string;
  readonly method: "byrequests" | "bybusyness";
  readonly members: readonly Member[];
  /** Whether a session whose member is down is refused, and not moved. */
  readonly forbidsFailover?: boolean | undefined;
  /** Statuses that mark the member that gave them as down. */
  readonly failsOnStatus?: readonly number[] | undefined;
}

/** Its body is the client's. */
export interface BackendRequest {
  readonly method: string;
  /** The path and the query, encoded. */
  readonly target: Bytes;
  /** With `Host`, and without those that frame the body or steer the connection. */
  readonly fields: readonly Field[];
  /** Whether the back end is asked for `100 Continue` before the client is given it. */
  readonly expectsContinue?: boolean | undefined;
  /** Whether a body of unknown length is gathered first, for a back end that cannot read chunks. */
  readonly needsLength?: boolean | undefined;
  /** The protocol to ask for. Only then is a 101 accepted. */
  readonly upgrade?: Bytes | undefined;
  /** The tunnel after a 101 may be silent for this long, or for the back end's time-out if that is longer. */
  readonly minTunnelTimeoutMs?: number | undefined;
  readonly version?: "1.0" | "1.1" | undefined;
  /** Whether the request gets a new connection if it is the first on its client's connection. */
  readonly skipsPoolAtFirst?: boolean | undefined;
  /** Whether the connection is closed after the response. */
  readonly closesConnection?: boolean | undefined;
}

const STATUSES = { unreachable: 503, untrusted: 502, broken: 502, silent: 504, unstored: 503 } as const;

/** Its message names the back end and the cause. */
export class BackendFailure extends Error {
  readonly kind: keyof typeof STATUSES;
  readonly status: number;

  constructor(kind: BackendFailure["kind"], message: string) {
    super(message);
    this.kind = kind;
    this.status = STATUSES[kind];
  }

  /** Whether the back end has seen none of the request, and all of it can go to another. */
  get isBeforeRequest(): boolean {
    return this.kind === "unreachable" || this.kind === "untrusted";
  }
}

export function formatAddress(address: BackendAddress): string {
  return "path" in address
    ? `unix:${address.path}`
    : formatEndpoint({ address: address.host, port: address.port });
}

/** `what` goes on from the back end's name, as in "closed the connection". */
export function failureOf({ address }: Backend, kind: BackendFailure["kind"], what: string): BackendFailure {
  return new BackendFailure(kind, `The back end ${formatAddress(address)} ${what}`);
}
