import type { Server } from "node:net";
import { Backends } from "../backend/backends.ts";
import { LingeringScripts } from "../backend/cgi/lingering.ts";
import { CgiRunner } from "../backend/cgi/runner.ts";
import type { LeaseProgram } from "../backend/programs/program.ts";
import type { Ends } from "../base/address.ts";
import { clock } from "../base/clock.ts";
import type { Resolver } from "../base/dns/resolver.ts";
import { describeError } from "../base/errors.ts";
import { type Acceptor, chooseAcceptor } from "../base/transport/accept.ts";
import type { Transport } from "../base/transport/transport.ts";
import type { Config } from "../config/model/config.ts";
import { listenKey } from "../config/settle/listens.ts";
import type { Batches } from "../log/batches.ts";
import type { Logger } from "../log/logger.ts";
import { Hasher } from "../site/guard/passwords/hasher.ts";
import { Client } from "../site/request/client.ts";
import { Meter, type MonitorLink } from "../status/counters.ts";
import type { Gauges } from "../status/monitor.ts";
import { MAX_REQUESTS_SHOWN } from "../status/status.ts";
import { bind } from "./bind.ts";
import { ConnectionSet } from "./connection-set.ts";
import { DescriptorWatch } from "./descriptor-watch.ts";
import { Generation } from "./generation.ts";
import { Http1Connection } from "./http1/connection.ts";
import { Handshake } from "./opening/handshake.ts";
import { ProxyHeaderReader } from "./opening/proxy-protocol.ts";
import { Router } from "./router.ts";

/** Everything that serves requests in one process. */
export class Service {
  readonly hasher = new Hasher();
  private readonly batches: Batches;
  private readonly connections = new ConnectionSet();
  private readonly sockets = new Map<string, Server>();
  private readonly leaseProgram: LeaseProgram | undefined;
  private readonly lingering = new LingeringScripts();
  private readonly cgi = new CgiRunner(this.lingering);
  private readonly meter: Meter;
  private readonly descriptors = new DescriptorWatch(
    () => this.connections.size,
    () => this.log(),
  );
  private generation: Generation;
  private readonly inForce = (): Generation => this.generation;
  private acceptor: Promise<Acceptor> | undefined = undefined;

  constructor(
    config: Config,
    resolver: Resolver,
    batches: Batches,
    monitor?: MonitorLink,
    leaseProgram?: LeaseProgram,
  ) {
    this.leaseProgram = leaseProgram;
    this.meter = new Meter(monitor);
    this.batches = batches;
    this.generation = this.newGeneration(config, resolver);
  }

  /** Puts a configuration in force for every request that has not begun, and closes the sockets that it does not name. */
  adopt(config: Config, resolver: Resolver): void {
    const next = this.newGeneration(config, resolver);
    this.generation.backends.retire();
    this.generation = next;
    this.connections.scheduleAll();
    this.closeSocketsExcept(new Set(config.listens.map(listenKey)));
  }

  /** Binds the configuration's sockets that are not bound yet. */
  async listen(): Promise<void> {
    this.acceptor ??= this.chooseAcceptor();
    const acceptor = await this.acceptor;
    for (const listen of this.generation.config.listens) {
      if (this.sockets.has(listenKey(listen))) continue;
      const socket = await bind(listen);
      acceptor.attach(socket, (accepted) => this.accept(accepted, listen.port));
      socket.on("error", (error) => this.log().error("Cannot accept a connection: %s", describeError(error)));
      this.sockets.set(listenKey(listen), socket);
    }
  }

  private async chooseAcceptor(): Promise<Acceptor> {
    const acceptor = await chooseAcceptor();
    if (acceptor.fault) {
      const message =
        "The fast transport failed its check, so connections use net.Socket, which is slower: %s";
      this.log().warn({ code: "slow-transport" }, message, acceptor.fault);
    }
    return acceptor;
  }

  /** Serves a connection that was accepted on `port`. */
  accept(transport: Transport, port: number, ends: Ends = transport): void {
    const { generation } = this;
    clock.tick();
    this.descriptors.noteConnection();
    const client = new Client(ends, generation.logsClients, port);
    const router = new Router(this.inForce, client);
    const server = router.proxyHeaderVhost;
    if (server) {
      const open = (reported: Client): void => this.open(transport, router, reported);
      new ProxyHeaderReader({
        transport,
        peer: client,
        server,
        generation,
        connections: this.connections,
        open,
      });
    } else {
      this.open(transport, router, client);
    }
  }

  /** Begins the protocol that the connection vhost speaks. */
  private open(transport: Transport, router: Router, client: Client): void {
    const Protocol = router.connectionVhost.settings.tls ? Handshake : Http1Connection;
    new Protocol(transport, router, client, this.connections);
  }

  /** Takes no more connections, and resolves once those that it has will take no more requests. */
  drain(): Promise<void> {
    this.closeSocketsExcept(new Set());
    this.generation.backends.retire();
    return this.connections.drain();
  }

  /** Drains, and resolves once the responses and tunnels under way have ended, however long they take. */
  async retire(): Promise<void> {
    await this.drain();
    await this.connections.emptied();
    await this.lingering.finish();
    this.cgi.stop();
  }

  /** Takes no more connections, closes the idle ones, and gives responses `graceMs` to finish. */
  async stop(graceMs = this.generation.config.gracefulShutdownTimeout * 1000): Promise<void> {
    this.closeSocketsExcept(new Set());
    this.generation.backends.retire();
    const deadline = performance.now() + graceMs;
    await this.connections.stop(graceMs);
    await this.lingering.finish(deadline - performance.now());
    this.cgi.stop();
    await this.hasher.stop();
  }

  /** Passes the request counts to the monitor, and returns this process's gauges. */
  poll(): Gauges {
    this.meter.flush();
    clock.tick();
    const idle = this.connections.countIdle();
    return {
      pid: process.pid,
      isStopping: this.sockets.size === 0,
      connections: { busy: this.connections.size - idle, idle },
      memoryBytes: residentBytes(),
      requests: this.connections
        .exchanges()
        .sort((one, other) => one.started - other.started)
        .slice(0, MAX_REQUESTS_SHOWN)
        .map((exchange) => exchange.describe()),
      backends: this.generation.backends.health().map((health) => ({
        address: health.address,
        state: health.isUp ? "up" : "down",
        connections: { busy: health.busy, idle: health.idle },
        lastFailure: health.lastFailure ?? null,
      })),
    };
  }

  private newGeneration(config: Config, resolver: Resolver): Generation {
    const backends = new Backends(resolver, this.leaseProgram, this.lingering, this.cgi);
    this.cgi.adopt({
      user: config.user?.name,
      group: config.group?.name,
      maxProcesses: config.maxCgiProcesses,
    });
    return new Generation(config, resolver, this.hasher, this.batches, this.meter, backends);
  }

  private log(): Logger {
    const { logs, config } = this.generation;
    return logs.errorLog(config.main);
  }

  private closeSocketsExcept(wanted: ReadonlySet<string>): void {
    for (const [key, socket] of this.sockets) {
      if (wanted.has(key)) continue;
      socket.close();
      this.sockets.delete(key);
    }
  }
}

/** Returns the process's resident memory, or 0 if there is no descriptor left to read it with. */
function residentBytes(): number {
  try {
    return process.memoryUsage.rss();
  } catch {
    return 0;
  }
}
