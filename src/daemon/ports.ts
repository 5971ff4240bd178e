import type { Config } from "../config/model/config.ts";
import { clashes, listenKey } from "../config/settle/listens.ts";
import { bind } from "../listener/bind.ts";

/** Binds each new socket and lets it go, so that a busy one is found before anything has changed. */
export async function probeNewPorts({ listens }: Config, old: Config): Promise<void> {
  const held = new Set(old.listens.map(listenKey));
  for (const listen of listens) {
    if (held.has(listenKey(listen)) || old.listens.some((other) => clashes(listen, other))) continue;
    (await bind(listen)).close();
  }
}
