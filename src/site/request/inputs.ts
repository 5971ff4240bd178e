import type { Subnet } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { obtain, withEntry } from "../../base/collections.ts";
import type { ClientName, Lookups } from "../../base/dns/lookups.ts";
import { formatOrigin, type Origin } from "../../vhost/origin.ts";
import type { Opened } from "../content.ts";
import type { Disk } from "../disk/disk.ts";
import type { DiskEntry } from "../disk/entry.ts";
import * as reads from "../disk/reads.ts";
import type { Walked } from "../disk/walk.ts";
import type { Refusal } from "../refusal.ts";
import type { ClientCertificate } from "./client.ts";
import type { RequestContext } from "./context.ts";
import { Pending } from "./interruptions.ts";

export type InputValue = string | number | boolean | undefined;

/** A function that reads one fact about a request. The cache compares these by identity, so each is made once. */
export type Input<T extends InputValue = InputValue> = (context: RequestContext) => T;

export const ADDRESS: Input<string> = ({ client }) => client.address;
export const LOCAL_ADDRESS: Input<string> = ({ client }) => client.localAddress;
export const METHOD: Input<string> = ({ request }) => request.method;
export const IS_TLS: Input<boolean> = ({ client }) => client.tls !== undefined;
/** Which server has the request. Servers that map paths alike share outcomes unless this is read. */
export const SERVER: Input<number> = ({ server }) => server.order;
const QUERY: Input<Bytes> = ({ request }) => request.query;
const CANONICAL_ORIGIN: Input<string> = (context) => formatOrigin(context.originIf(true));
const ASKED_ORIGIN: Input<string> = (context) => formatOrigin(context.originIf(false));

function headerInput(name: string): Input<Bytes | undefined> {
  return ({ request }) => request.field(name);
}

function tlsInput(name: string): Input<Bytes | undefined> {
  return ({ client }) => client.tls?.variable(name);
}

const headerInputs = new Map<string, Input<Bytes | undefined>>();
const tlsInputs = new Map<string, Input<Bytes | undefined>>();

// Apache puts the host of an absolute target in `Host`.
headerInputs.set("host", ({ request }) => request.authority?.text ?? request.field("host"));

/**
 * The only way from the phases to the request, the disk and the clock. It records what they read, and that alone tells
 * `OutcomeCache` which requests may share an outcome, and for how long.
 */
export class Inputs {
  /** The facts about the request that were read, in order, and their values. They are the cache key. */
  readonly read: Input[] = [];
  readonly values: InputValue[] = [];
  /** This turns false once something is read that the cache key cannot hold. */
  isCacheable = true;
  /** The walk to the requested file, as long as nothing else was read from the disk or the clock. */
  onlyWalk: Walked | undefined = undefined;
  /** The request headers that `RequestHeader` has changed. One that it removed has the value undefined. */
  changedHeaders: Map<string, Bytes | undefined> | undefined = undefined;
  /** Whether the phases will not be started again, so that a file that keeps changing is taken as it is found. */
  isLastTry = false;
  private hasReadOutside = false;
  private readonly context: RequestContext;
  private readonly lookups: Lookups | undefined;
  private readonly files: Disk | undefined;

  /**
   * `lookups` and `files` are left out when the logs read variables, since they wait for no name and open no
   * requested file.
   */
  constructor(context: RequestContext, lookups?: Lookups, files?: Disk) {
    this.context = context;
    this.lookups = lookups;
    this.files = files;
  }

  get<T extends InputValue>(input: Input<T>): T {
    const value = input(this.context);
    if (!this.read.includes(input)) {
      this.read.push(input);
      this.values.push(value);
    }
    return value;
  }

  /** Keeps the outcome out of the cache, and in return gives the whole request. */
  markUncacheable(): RequestContext {
    this.isCacheable = false;
    return this.context;
  }

  /** Returns a request header by its lower-case name. */
  header(name: string): Bytes | undefined {
    if (this.changedHeaders?.has(name)) return this.changedHeaders.get(name);
    // An uncacheable request may ask for names that the client chose, and those must not fill the table.
    if (!this.isCacheable) return (headerInputs.get(name) ?? headerInput(name))(this.context);
    return this.get(obtain(headerInputs, name, () => headerInput(name)));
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

  /** Returns the query without its question mark, or undefined if the URL has none. */
  query(): Bytes | undefined {
    const query = this.get(QUERY);
    return query === "" ? undefined : query.slice(1);
  }

  /** Returns the client's address as a number, or undefined if the client has gone. */
  subnet(): Subnet | undefined {
    this.get(ADDRESS);
    return this.context.client.subnet;
  }

  origin(isCanonical: boolean): Origin {
    this.get(isCanonical ? CANONICAL_ORIGIN : ASKED_ORIGIN);
    return this.context.originIf(isCanonical);
  }

  /** Returns one of the `SSL_*` variables. */
  tls(name: string): Bytes | undefined {
    if (!this.isCacheable) return this.context.client.tls?.variable(name);
    return this.get(obtain(tlsInputs, name, () => tlsInput(name)));
  }

  /** Returns the client's certificate. If there is one, the outcome is for this client alone, and is not cached. */
  clientCertificate(): ClientCertificate | undefined {
    const status = this.tls("SSL_CLIENT_VERIFY") ?? "NONE";
    return status === "NONE" ? undefined : this.markUncacheable().client.tls?.clientCertificate;
  }

  /** Returns the client's host name. It throws `Pending` until the lookup has ended. */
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

  /** Returns the time in seconds since 1970. A cache window ends with its second, so the time is no part of the key. */
  second(): number {
    this.markVolatile();
    return clock.second;
  }

  /** Returns when the request began, on the scale of `performance.now`. */
  startedAt(): number {
    this.markUncacheable();
    return clock.now;
  }

  /** Returns the functions that read any file or folder. */
  disk(): typeof reads {
    this.markVolatile();
    return reads;
  }

  /** Finds what is at a file name, and the rules of the folders on the way. */
  walk(filename: Bytes): Walked {
    const walked = (this.files as Disk).walk(this.context.server, filename);
    this.onlyWalk = this.hasReadOutside ? undefined : walked;
    this.hasReadOutside = true;
    return walked;
  }

  /** Opens a file that a walk has found. `path` is for messages. It throws `Stale` if the file has changed since. */
  open(entry: DiskEntry, path: Bytes): Opened | Refusal {
    const files = this.files as Disk;
    const cached = files.contents.cached(entry);
    if (cached) return cached;
    // Bytes that are not in memory may be too new to be told from the file's next version.
    this.markVolatile();
    return files.open(entry, path, this.isLastTry);
  }

  /** Lists a folder that a walk has found, without holding up other requests. It throws `Stale` as `open` does. */
  list(folder: DiskEntry, path: Bytes): Promise<Bytes[] | Refusal> {
    this.markUncacheable();
    return (this.files as Disk).list(folder, path, this.isLastTry);
  }

  private markVolatile(): void {
    this.hasReadOutside = true;
    this.onlyWalk = undefined;
  }
}
