import type { Config, Server } from "../../config/model/config.ts";
import type { VhostRules } from "../../config/model/rule-set.ts";
import { apache12 } from "./apache-1.2/explainer.ts";
import { apache24 } from "./apache-2.4/explainer.ts";
import type { Explainer } from "./explainer.ts";

const EXPLAINERS: Readonly<Record<VhostRules, Explainer>> = {
  manual: apache12,
  "1.2.2": apache12,
  "2.4": apache24,
};

export function explainerOf({ vhostRules }: Config): Explainer {
  return EXPLAINERS[vhostRules];
}

/** Says why a server is name-based, IP-based, a default or the main server. */
export function whyKind(server: Server, config: Config): string {
  return explainerOf(config).whyKind(server, config);
}
