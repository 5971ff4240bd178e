import type { Resolver } from "../dns/resolver.ts";
import type { Config } from "./model/config.ts";
import { formatPosition, type Problem } from "./problem.ts";
import { readDraft, type Source } from "./read/read.ts";
import type { KeysInForce } from "./settle/key-pairs.ts";
import { settleProxies } from "./settle/remote-ip.ts";
import { settle } from "./settle/settle.ts";
import { settleTls } from "./settle/tls.ts";

export interface Loaded {
  /** Undefined if any problem is an error. */
  readonly config: Config | undefined;
  readonly problems: readonly Problem[];
}

export async function loadConfig(source: Source, resolver: Resolver, keys?: KeysInForce): Promise<Loaded> {
  const skipped: Problem[] = [];
  for (;;) {
    const { draft, problems } = readDraft(source, skipped);
    problems.collect(() => settleTls(draft, problems, keys));
    await settleProxies(draft, resolver, problems);
    const config = problems.errorCount === 0 ? await settle(draft, resolver, problems) : undefined;
    // A line that may be skipped has already had its effect, so the files are read again without it.
    const late = problems.all.filter(
      ({ severity, at }) => severity === "error" && draft.skippable.has(formatPosition(at)),
    );
    if (late.length === 0)
      return { config: problems.errorCount === 0 ? config : undefined, problems: problems.all };
    skipped.push(...late);
  }
}
