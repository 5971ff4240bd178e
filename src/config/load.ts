import type { Resolver } from "../base/dns/resolver.ts";
import { type CompatMode, NORMAL_MODE, nextMode, warningsOf } from "./compat/mode.ts";
import type { OptionalLines } from "./compat/reload.ts";
import type { Config } from "./model/config.ts";
import type { Problem } from "./problem.ts";
import { readDraft, type Source } from "./read/read.ts";
import type { KeysInForce } from "./settle/key-pairs.ts";
import { checkNicknames } from "./settle/logs.ts";
import { settleProxies } from "./settle/remote-ip.ts";
import { settle } from "./settle/settle.ts";
import { settleTls } from "./settle/tls.ts";

export interface Loaded {
  /** There is no configuration if any problem is an error. */
  readonly config: Config | undefined;
  readonly problems: readonly Problem[];
  readonly optionalLines?: OptionalLines;
}

/** Reads and settles a configuration. After errors, it reads the files again in each mode that `compat/` offers. */
export async function loadConfig(source: Source, resolver: Resolver, keys?: KeysInForce): Promise<Loaded> {
  let failure: readonly Problem[] = [];
  for (let mode: CompatMode | undefined = NORMAL_MODE; mode; ) {
    const { draft, problems, compat } = readDraft(source, mode);
    problems.collect(() => checkNicknames(draft, problems));
    problems.collect(() => settleTls(draft, problems, keys));
    await settleProxies(draft, resolver, problems);
    const config = problems.errorCount === 0 ? await settle(draft, resolver, problems) : undefined;
    if (mode.avoided.length === 0) failure = problems.all;
    const next = nextMode(mode, compat.findings, problems.all);
    if (!next && problems.errorCount === 0)
      return {
        config,
        problems: [...problems.all, ...warningsOf(mode)],
        optionalLines: compat.optionalLines,
      };
    mode = next;
  }
  return { config: undefined, problems: failure };
}
