// What a configuration says of its back ends, as plain data, and what can go wrong with one.
import { formatEndpoint } from "../base/address.ts";
import type { Bytes } from "../base/bytes.ts";
import type { Field } from "../http/response.ts";
import type { Program } from "./programs/program.ts";

/** Where a back end listens: a host and a port, or a Unix socket. An IPv6 address has no brackets. */
export type BackendAddress = { readonly host: string; readonly port: number } | { readonly path: string };

/** A back end is at an address, or else it is a program that vhostd starts and knows the socket of. */
export type BackendLocation = BackendAddress | { readonly program: Program };

export interface BackendTls {
  /** The name that the certificate must have. It is also sent as SNI, unless it is an IP address. */
  readonly serverName: string;
  readonly checksName: boolean;
  readonly checksDates: boolean;
  readonly checksChain: boolean;
  /** The trusted authorities, in PEM. The default is Node's own list. */
  readonly ca?: string | undefined;
  /** The certificate that vhostd shows, with its chain and its key, in PEM. */
  readonly clientCertificate?: { readonly cert: string; readonly key: string } | undefined;
  readonly minVersion?: "TLSv1" | "TLSv1.1" | "TLSv1.2" | "TLSv1.3" | undefined;
  readonly maxVersion?: "TLSv1" | "TLSv1.1" | "TLSv1.2" | "TLSv1.3" | undefined;
  readonly ciphers?: string | undefined;
}

/** A back end's settings. Those with the same address and TLS share a pool, which is found fastest by the same object. */
export interface Backend {
  readonly address: BackendLocation;
  readonly tls?: BackendTls | undefined;
  /** The time limit for the lookup, the connection and the handshake together. */
  readonly connectTimeoutMs: number;
  /** How long the back end may be silent. */
  readonly timeoutMs: number;
  readonly reusesConnections: boolean;
  /** How many FastCGI connections may be kept for later requests. Each holds one of the back end's processes. */
  readonly maxKeptConnections?: number;
  /** The longest that a connection is kept idle. */
  readonly ttlMs?: number | undefined;
  /** How long the back end is left alone after a connection to it has failed. */
  readonly retryMs: number;
}

export interface BalancerMember {
  readonly backend: Backend;
  readonly loadFactor: number;
  /** A spare stands in for one member that is out of use, and a standby is used only while all are. */
  readonly reserve?: "hot standby" | "hot spare" | undefined;
  /** Whether the member keeps its sessions, and gets no other request. */
  readonly isDraining?: boolean | undefined;
  readonly isDisabled?: boolean | undefined;
  /** Members of a higher set are used only while none of a lower one is up. */
  readonly set?: number | undefined;
  /** The name by which a sticky session asks for the member. */
  readonly route?: string | undefined;
}

/** A balancer's settings. Its counts are kept for each object, so every request must pass the same one. */
export interface Balancer<Member extends BalancerMember = BalancerMember> {
  readonly name: string;
  readonly method: "byrequests" | "bybusyness";
  readonly members: readonly Member[];
  /** Whether a session whose member is down is refused, and not moved. */
  readonly forbidsFailover?: boolean | undefined;
  /** Statuses that mark the member that gave them as down. */
  readonly failsOnStatus?: readonly number[] | undefined;
}

/** The head of a request to a back end, and how to send it. The body comes from the client's `Downstream`. */
export interface BackendRequest {
  readonly method: string;
  /** The path and the query, encoded. */
  readonly target: Bytes;
  /** The header fields, with `Host` and without any hop-by-hop field. */
  readonly fields: readonly Field[];
  /** For a uwsgi server, these are sent in place of the request line and the fields. Set `needsLength` with them. */
  readonly uwsgiVariables?: ReadonlyMap<string, Bytes> | undefined;
  /** Whether the back end is asked for `100 Continue` before the client is given it. */
  readonly expectsContinue?: boolean | undefined;
  /** Whether a body of unknown length is gathered first, for a back end that cannot read chunks. */
  readonly needsLength?: boolean | undefined;
  /** The protocol to ask for in `Upgrade`. Without one, a 101 is an error. */
  readonly upgrade?: Bytes | undefined;
  /** The tunnel after a 101 may be silent for this long, or for the back end's time-out if that is longer. */
  readonly minTunnelTimeoutMs?: number | undefined;
  readonly version?: "1.0" | "1.1" | undefined;
  /** Whether the request gets a new connection if it is the first on its client's connection. */
  readonly skipsPoolAtFirst?: boolean | undefined;
  /** Whether the connection is closed after the response. */
  readonly closesConnection?: boolean | undefined;
}

const STATUSES = {
  unreachable: 503,
  untrusted: 502,
  broken: 502,
  silent: 504,
  unstored: 503,
  faulty: 500,
  busy: 503,
} as const;

/** A request that a back end did not serve. The message names the back end and the cause. */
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

export function formatAddress(address: BackendLocation): string {
  if ("program" in address) return address.program.name;
  return "path" in address
    ? `unix:${address.path}`
    : formatEndpoint({ address: address.host, port: address.port });
}

/** Returns a failure that names the back end. `what` follows the name, as in "closed the connection". */
export function failureOf({ address }: Backend, kind: BackendFailure["kind"], what: string): BackendFailure {
  return new BackendFailure(kind, `The back end ${formatAddress(address)} ${what}`);
}
