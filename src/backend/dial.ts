import { isIP } from "node:net";
import { PASSWD_FILE, parseAccounts } from "../base/accounts.ts";
import { clock } from "../base/clock.ts";
import type { Resolver } from "../base/dns/resolver.ts";
import { describeError, errorCode } from "../base/errors.ts";
import { readOrNothing } from "../base/files.ts";
import { connect } from "../base/transport/connect.ts";
import type { Destination, Transport } from "../base/transport/transport.ts";
import { ClientLeft, type Downstream } from "../http/downstream.ts";
import { type Backend, BackendFailure, failureOf } from "./backend.ts";

/** A back end that takes a new connection for each request would otherwise cost a lookup for each. */
const ADDRESSES_LAST_MS = 1000;

/** This machine's shortages say nothing of whether the back end is up. */
const PASSING = new Set(["EMFILE", "ENFILE", "ENOBUFS", "ENOMEM"]);

export type Connect = typeof connect;

export class Shortage extends BackendFailure {}

/** A Unix socket has as many connections waiting as it allows. */
export class QueueFull extends Shortage {}

/** Makes the connections to one back end. Its name is looked up when one is needed, so it may start after us. */
export class Dialer {
  private readonly resolver: Resolver;
  private connect: Connect | undefined;
  private lookup: Promise<string[]> | undefined;
  private lookupExpires = 0;
  /** The address that took the last connection. */
  private preferred: string | undefined;

  constructor(resolver: Resolver) {
    this.resolver = resolver;
  }

  /** Gives up if the client leaves. */
  dial(backend: Backend, downstream: Downstream | undefined): Promise<Transport> {
    return new Promise((resolve, reject) => {
      const ends = clock.now + backend.connectTimeoutMs;
      let transport: Transport | undefined;
      let isOver = false;
      let timer: NodeJS.Timeout;
      const settle = (error?: Error): void => {
        if (isOver) return;
        isOver = true;
        clearTimeout(timer);
        clock.tick();
        if (!error) return void resolve(transport as Transport);
        transport?.destroy();
        reject(error instanceof ClientLeft ? error : failureFor(backend, error));
      };
      const giveUpIn = (ms: number, next: (error: Error) => void): void => {
        clearTimeout(timer);
        timer = setTimeout(
          () => next(new Error(`no connection within ${backend.connectTimeoutMs / 1000} s`)),
          Math.min(ms, 2 ** 31 - 1),
        );
      };
      // Each address gets its share of the time, so that one that never answers leaves some for the next.
      const attempt = ([to, ...rest]: Destination[], connectTo: Connect): void => {
        if (isOver || !to) return;
        const done = (error?: Error): void => {
          if (!error && "address" in to) this.preferred = to.address;
          if (!error || rest.length === 0 || error instanceof BackendFailure) return void settle(error);
          transport?.destroy();
          clock.tick();
          attempt(rest, connectTo);
        };
        // A Unix socket accepts or refuses at once.
        if ("address" in to || backend.tls) giveUpIn((ends - clock.now) / (rest.length + 1), done);
        transport = connectTo(to, done);
      };
      if (downstream) downstream.onLeave = () => settle(new ClientLeft());
      const found = this.destinations(backend);
      if (!backend.tls && !(found instanceof Promise)) return attempt(found, connect);
      giveUpIn(backend.connectTimeoutMs, settle);
      Promise.all([found, this.connector(backend)])
        .then((ready) => attempt(...ready))
        .catch(settle);
    });
  }

  private async connector(backend: Backend): Promise<Connect> {
    const { tls } = backend;
    this.connect ??= tls ? (await import("./tls.ts")).tlsConnector(backend, tls) : connect;
    return this.connect;
  }

  private destinations({ address }: Backend): Destination[] | Promise<Destination[]> {
    if ("path" in address) return [address];
    const { host, port } = address;
    if (isIP(host)) return [{ address: host, port }];
    return this.lookUp(host).then((found) =>
      found
        .toSorted((one, other) => Number(other === this.preferred) - Number(one === this.preferred))
        .map((each) => ({ address: each, port })),
    );
  }

  private lookUp(host: string): Promise<string[]> {
    if (this.lookup && clock.now < this.lookupExpires) return this.lookup;
    this.lookupExpires = Number.POSITIVE_INFINITY;
    this.lookup = this.resolver
      .addresses(host)
      .finally(() => {
        this.lookupExpires = 0;
      })
      .then((found) => {
        if (found.length === 0) throw new Error("its name has no address");
        this.lookupExpires = clock.now + ADDRESSES_LAST_MS;
        return found;
      });
    return this.lookup;
  }
}

function socketAdvice(): string {
  const uid = process.geteuid?.();
  const user = parseAccounts(readOrNothing(PASSWD_FILE)).find((account) => account.uid === uid)?.name ?? uid;
  return `The user ${user} may not open the socket. Give User and Group its owner, or for PHP-FPM write "listen.owner = ${user}" in the pool's file`;
}

function failureFor(backend: Backend, error: Error): BackendFailure {
  if (error instanceof BackendFailure) return error;
  const code = errorCode(error) ?? "";
  const fix = code === "EACCES" && "path" in backend.address ? `. ${socketAdvice()}` : "";
  const failure = failureOf(backend, "unreachable", `cannot be reached: ${describeError(error)}${fix}`);
  if (code === "EAGAIN") return new QueueFull(failure.kind, failure.message);
  return PASSING.has(code) ? new Shortage(failure.kind, failure.message) : failure;
}
