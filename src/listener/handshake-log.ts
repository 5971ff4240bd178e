import { clock } from "../base/clock.ts";
import type { Logger } from "../log/logger.ts";
import type { Client } from "../site/request/client.ts";

const INTERVAL_MS = 60_000;

/** Scanners fail handshakes all day. So each level gets one line a minute, which counts those left out. */
export class HandshakeLog {
  private readonly quiet = { info: { until: 0, leftOut: 0 }, error: { until: 0, leftOut: 0 } };

  /** `error` is for a fault of the server's own. At `LogLevel debug` no line is left out. */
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
