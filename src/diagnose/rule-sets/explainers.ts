import type { Config, Server } from "../../config/model/config.ts";
import type { VhostRules } from "../../config/model/rule-set.ts";
import { apache12 } from "./apache-1.2/explainer.ts";
import { apache24 } from "./apache-2.4/explainer.ts";
import type { Account } from "./explainer.ts";

const ACCOUNTS: Readonly<Record<VhostRules, Account>> = {
  manual: apache12,
  "1.2.2": apache12,
  "2.4": apache24,
};

export function accountOf({ vhostRules }: Config): Account {
  return ACCOUNTS[vhostRules];
}

/** Why a server is of its kind. */
export function whyKind(server: Server, config: Config): string {
  return accountOf(config).whyKind(server, config);
}
