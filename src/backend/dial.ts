import { isIP } from "node:net";
import { PASSWD_FILE, parseAccounts } from "../base/accounts.ts";
import { clock } from "../base/clock.ts";
import type { Resolver } from "../base/dns/resolver.ts";
import { describeError, errorCode } from "../base/errors.ts";
import { readOrNothing } from "../base/files.ts";
import { connect } from "../base/transport/connect.ts";
import type { Destination, Transport } from "../base/transport/transport.ts";
import { ClientLeft, type Downstream } from "../http/downstream.ts";
import { AddressBook } from "./addresses.ts";
import { type Backend, BackendFailure, failureOf } from "./backend.ts";
import { freeDescriptors } from "./sweeper.ts";
import { tlsConnector } from "./tls.ts";

/** How long one address is waited for before the next is tried beside it (RFC 8305, section 5). */
const NEXT_ADDRESS_MS = 250;
const MAX_TIMER_MS = 2 ** 31 - 1;
const SHORTAGES = new Set(["EMFILE", "ENFILE", "ENOBUFS", "ENOMEM"]);

/** A failure for want of descriptors or memory on this machine. It does not mean that the back end is down. */
export class Shortage extends BackendFailure {}

/** A failure because a Unix socket has as many connections waiting as it allows. */
export class QueueFull extends Shortage {}

/** Makes the connections to one back end. Its name is looked up when one is needed, so it may start after vhostd. */
export class Dialer {
  private readonly addresses: AddressBook | undefined;
  /** The IP address of each connection, for a back end that has a name. */
  private readonly dialed = new WeakMap<Transport, string>();
  private readonly connect: typeof connect;

  constructor(backend: Backend, resolver: Resolver) {
    const { address, tls } = backend;
    this.connect = tls ? tlsConnector(backend, tls) : connect;
    if ("host" in address && !isIP(address.host)) this.addresses = new AddressBook(address.host, resolver);
  }

  /** Returns whether the back end's name no longer has the address that a connection goes to. */
  hasMoved(transport: Transport): boolean {
    return this.addresses?.lacks(this.dialed.get(transport) as string) ?? false;
  }

  /** Connects to whichever of the back end's addresses responds first. It gives up if the client leaves. */
  dial(backend: Backend, downstream: Downstream | undefined): Promise<Transport> {
    return new Promise((resolve, reject) => {
      const attempts = new Set<Transport>();
      let isOver = false;
      let timeout: NodeJS.Timeout | undefined;
      let nextAttempt: NodeJS.Timeout | undefined;
      const stop = (): void => {
        isOver = true;
        clearTimeout(timeout);
        clearTimeout(nextAttempt);
        clock.tick();
        for (const transport of attempts) transport.destroy();
      };
      const fail = (error: Error): void => {
        if (isOver) return;
        stop();
        reject(error instanceof ClientLeft ? error : failureFor(backend, error));
      };
      const attempt = (untried: Destination[]): void => {
        const to = untried.shift();
        if (isOver || !to) return;
        clearTimeout(nextAttempt);
        if (untried.length > 0) nextAttempt = setTimeout(attempt, NEXT_ADDRESS_MS, untried);
        const transport = this.connect(to, (error) => {
          if (isOver) return;
          attempts.delete(transport);
          if (!error) {
            stop();
            this.noteConnection(transport, to);
            return void resolve(transport);
          }
          transport.destroy();
          if (errorCode(error) === "EMFILE" && freeDescriptors()) untried.unshift(to);
          if (untried.length + attempts.size === 0) fail(error);
          else attempt(untried);
        });
        attempts.add(transport);
      };

      if (downstream) downstream.onLeave = () => fail(new ClientLeft());
      // A Unix socket accepts or refuses at once, so it needs no timer.
      if ("host" in backend.address || backend.tls) {
        const ms = Math.min(backend.connectTimeoutMs, MAX_TIMER_MS);
        timeout = setTimeout(() => fail(new Error(`no connection within ${ms / 1000} s`)), ms);
      }
      const destinations = this.destinations(backend);
      if (!backend.tls && Array.isArray(destinations)) attempt(destinations);
      else Promise.resolve(destinations).then(attempt).catch(fail);
    });
  }

  private noteConnection(transport: Transport, to: Destination): void {
    if (!this.addresses || "path" in to) return;
    this.addresses.prefer(to.address);
    this.dialed.set(transport, to.address);
  }

  /** Has the next connection try the back end's other addresses first, since the one in use has failed a request. */
  noteFailure(): void {
    this.addresses?.rotate();
  }

  private destinations({ address }: Backend): Destination[] | Promise<Destination[]> {
    if ("program" in address) throw new Error("a program is reached through a ProgramDialer");
    if ("path" in address) return [address];
    const { host, port } = address;
    if (!this.addresses) return [{ address: host, port }];
    return this.addresses.list().then((found) => found.map((each) => ({ address: each, port })));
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
  return SHORTAGES.has(code) ? new Shortage(failure.kind, failure.message) : failure;
}
