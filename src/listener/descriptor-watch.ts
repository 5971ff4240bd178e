import { DESCRIPTOR_LIMIT, probeDescriptors } from "../base/descriptors.ts";
import type { Logger } from "../log/logger.ts";

const PROBE_MS = 250;
const QUIET_MS = 60_000;
/** With this many connections, each new one is checked. A connection may also hold a file or a back end's socket. */
const MANY_CONNECTIONS = (DESCRIPTOR_LIMIT ?? 256) / 8;

/** Logs an error when the process runs out of descriptors. It has to probe, since libuv then drops connections silently. */
export class DescriptorWatch {
  private readonly connections: () => number;
  private readonly log: () => Logger;
  private timer: NodeJS.Timeout | undefined = undefined;
  private quietUntil = 0;

  constructor(connections: () => number, log: () => Logger) {
    this.connections = connections;
    this.log = log;
  }

  noteConnection(): void {
    if (this.connections() >= MANY_CONNECTIONS) this.probe();
    this.timer ??= setInterval(() => this.tick(), PROBE_MS).unref();
  }

  private tick(): void {
    this.probe();
    if (this.connections() > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private probe(): void {
    if (performance.now() < this.quietUntil) return;
    const advice = probeDescriptors();
    if (!advice) return;
    this.quietUntil = performance.now() + QUIET_MS;
    this.log().error(
      { code: "out-of-descriptors", limit: DESCRIPTOR_LIMIT },
      "Out of file descriptors with %d connections open, so new ones are closed and files get 503. %s, or lower MaxClients.",
      this.connections(),
      advice,
    );
  }
}
