import type { Resolver } from "../base/dns/resolver.ts";
import { type CompatMode, NO_COMPROMISE, nextCompromise, notesOn } from "./compat/compromise.ts";
import type { Config } from "./model/config.ts";
import type { Problem } from "./problem.ts";
import { readDraft, type Source } from "./read/read.ts";
import type { KeysInForce } from "./settle/key-pairs.ts";
import { checkNicknames } from "./settle/logs.ts";
import { settleProxies } from "./settle/remote-ip.ts";
import { settle } from "./settle/settle.ts";
import { settleTls } from "./settle/tls.ts";

export interface Loaded {
  /** Undefined if any problem is an error. */
  readonly config: Config | undefined;
  readonly problems: readonly Problem[];
}

export async function loadConfig(source: Source, resolver: Resolver, keys?: KeysInForce): Promise<Loaded> {
  let failure: readonly Problem[] = [];
  for (let compromise: CompatMode | undefined = NO_COMPROMISE; compromise; ) {
    const { draft, problems, concessions } = readDraft(source, compromise);
    problems.collect(() => checkNicknames(draft, problems));
    problems.collect(() => settleTls(draft, problems, keys));
    await settleProxies(draft, resolver, problems);
    const config = problems.errorCount === 0 ? await settle(draft, resolver, problems) : undefined;
    if (compromise.avoided.length === 0) failure = problems.all;
    const next = nextCompromise(compromise, concessions.met, problems.all);
    if (!next && problems.errorCount === 0)
      return { config, problems: [...problems.all, ...notesOn(compromise)] };
    compromise = next;
  }
  return { config: undefined, problems: failure };
}
