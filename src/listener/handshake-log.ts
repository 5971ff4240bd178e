import { clock } from "../base/clock.ts";
import type { Logger } from "../log/logger.ts";
import type { Client } from "../site/request/client.ts";

const INTERVAL_MS = 60_000;

/** Logs failed TLS handshakes. Scanners cause them all day, so each level gets one line a minute, which counts the others. */
export class HandshakeLog {
  private readonly quiet = { info: { until: 0, leftOut: 0 }, error: { until: 0, leftOut: 0 } };

  /** Logs one failure. The level `error` is for the server's own faults. At `LogLevel debug` no line is left out. */
  write(log: Logger, level: "info" | "error", client: Client, sni: string | undefined, reason: string): void {
    const quiet = this.quiet[level];
    clock.tick();
    if (clock.now < quiet.until && !log.isLevelEnabled("debug")) {
      quiet.leftOut++;
      return;
    }
    const others = quiet.leftOut > 0 ? ` So did ${quiet.leftOut} more since the last such line.` : "";
    log[level]({ client: client.address, sni }, "A TLS handshake failed: %s.%s", reason, others);
    quiet.until = clock.now + INTERVAL_MS;
    quiet.leftOut = 0;
  }
}
