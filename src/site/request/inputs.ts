import type { Subnet } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import { obtain, withEntry } from "../../base/collections.ts";
import type { ClientName, Lookups } from "../../base/dns/lookups.ts";
import { formatOrigin, type Origin } from "../../vhost/origin.ts";
import type { ClientCertificate } from "./client.ts";
import type { RequestContext } from "./context.ts";
import { Pending } from "./interruptions.ts";

export type InputValue = string | number | boolean | undefined;

/** Reads one fact about a request. It must be the same function each time, since the cache keeps it. */
export type Input<T extends InputValue = InputValue> = (context: RequestContext) => T;

export const ADDRESS: Input<string> = ({ client }) => client.address;
export const LOCAL_ADDRESS: Input<string> = ({ client }) => client.localAddress;
export const METHOD: Input<string> = ({ request }) => request.method;
export const IS_TLS: Input<boolean> = ({ client }) => client.tls !== undefined;
/** Servers that map paths alike share a cache, so what else a server says is an input too. */
export const SERVER: Input<number> = ({ server }) => server.order;
const QUERY: Input<Bytes> = ({ request }) => request.query;
const CANONICAL_ORIGIN: Input<string> = (context) => formatOrigin(context.originIf(true));
const ASKED_ORIGIN: Input<string> = (context) => formatOrigin(context.originIf(false));

function fieldNamed(name: string): Input<Bytes | undefined> {
  return ({ request }) => request.field(name);
}

const headerInputs = new Map<string, Input<Bytes | undefined>>();
const tlsInputs = new Map<string, Input<Bytes | undefined>>();

/** Apache puts an absolute target's name in `Host`. */
headerInputs.set("host", ({ request }) => request.authority?.text ?? request.field("host"));

/**
 * The only way from the rules to the request. It notes each fact that is read, and the cache gives a
 * response again only to a request with the same path and the same facts.
 */
export class Inputs {
  readonly read: Input[] = [];
  readonly values: InputValue[] = [];
  /** False once something was read that is not noted. */
  isComplete = true;
  /** Whether the outcome is good only for a moment. */
  isFleeting = false;
  /** What `RequestHeader` has changed. Undefined is a header that it removed. */
  changedHeaders: Map<string, Bytes | undefined> | undefined = undefined;
  private readonly context: RequestContext;
  private readonly lookups: Lookups | undefined;

  /** Without `lookups`, as for the logs, a client has only the name that is known already. */
  constructor(context: RequestContext, lookups?: Lookups) {
    this.context = context;
    this.lookups = lookups;
  }

  get<T extends InputValue>(input: Input<T>): T {
    const value = input(this.context);
    if (!this.read.includes(input)) {
      this.read.push(input);
      this.values.push(value);
    }
    return value;
  }

  /** The whole request, for what seldom repeats or must not be kept. Its response is not cached. */
  markUncacheable(): RequestContext {
    this.isComplete = false;
    return this.context;
  }

  /** Whatever reads the time, or more of the disk than the walk to the request's own file, must say so. */
  fleeting(): void {
    this.isFleeting = true;
  }

  /** By its lower-case name. */
  header(name: string): Bytes | undefined {
    if (this.changedHeaders?.has(name)) return this.changedHeaders.get(name);
    // Once nothing is noted, the name may be the client's own, which must not be kept.
    if (!this.isComplete) return (headerInputs.get(name) ?? fieldNamed(name))(this.context);
    return this.get(obtain(headerInputs, name, () => fieldNamed(name)));
  }

  setHeader(name: string, value: Bytes | undefined): void {
    this.changedHeaders = withEntry(this.changedHeaders, name, value);
  }

  headerNames(): string[] {
    const sent = this.markUncacheable().request.fields.filter((_, place) => place % 2 === 0);
    return [...new Set([...sent, ...(this.changedHeaders?.keys() ?? [])])].filter(
      (name) => this.header(name) !== undefined,
    );
  }

  /** Without its question mark. Undefined if there is none. */
  query(): Bytes | undefined {
    const query = this.get(QUERY);
    return query === "" ? undefined : query.slice(1);
  }

  /** The client's address as a number, unless the client has gone. */
  subnet(): Subnet | undefined {
    this.get(ADDRESS);
    return this.context.client.subnet;
  }

  origin(isCanonical: boolean): Origin {
    this.get(isCanonical ? CANONICAL_ORIGIN : ASKED_ORIGIN);
    return this.context.originIf(isCanonical);
  }

  /** One of the `SSL_*` variables. */
  tls(name: string): Bytes | undefined {
    if (!this.isComplete) return this.context.client.tls?.variable(name);
    return this.get(
      obtain(
        tlsInputs,
        name,
        () =>
          ({ client }: RequestContext) =>
            client.tls?.variable(name),
      ),
    );
  }

  /** Returns the client's certificate. If there is one, the outcome is for this client alone, and is not cached. */
  clientCertificate(): ClientCertificate | undefined {
    const status = this.tls("SSL_CLIENT_VERIFY") ?? "NONE";
    return status === "NONE" ? undefined : this.markUncacheable().client.tls?.clientCertificate;
  }

  /** Throws `Pending` until the lookup has ended. */
  clientName(): ClientName {
    const { client } = this.markUncacheable();
    const found = client.identity ?? this.lookups?.clientName(client.address);
    if (!found) return { name: undefined, certain: false };
    const remember = (identity: ClientName): ClientName => {
      client.identity = identity;
      return identity;
    };
    if (found instanceof Promise) throw new Pending(found.then(remember));
    return remember(found);
  }
}
