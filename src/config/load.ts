import type { Resolver } from "../dns/resolver.ts";
import { type Compromise, NO_COMPROMISE } from "./directives/reading/earlier-releases.ts";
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
  for (let compromise: Compromise | undefined = NO_COMPROMISE; compromise; ) {
    const { draft, problems, concessions } = readDraft(source, compromise);
    problems.collect(() => checkNicknames(draft, problems));
    problems.collect(() => settleTls(draft, problems, keys));
    await settleProxies(draft, resolver, problems);
    const config = problems.errorCount === 0 ? await settle(draft, resolver, problems) : undefined;
    if (compromise.avoided.length === 0) failure = problems.all;
    compromise = concessions.nextCompromise(problems.all);
    if (!compromise && problems.errorCount === 0) return { config, problems: problems.all };
  }
  return { config: undefined, problems: failure };
}
