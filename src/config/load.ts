import type { Resolver } from "../dns/resolver.ts";
import type { Config } from "./model/config.ts";
import type { Problem } from "./problem.ts";
import { readDraft, type Source } from "./read/read.ts";
import { settle } from "./settle/settle.ts";

export interface Loaded {
  /** Undefined if any problem is an error. */
  readonly config: Config | undefined;
  readonly problems: readonly Problem[];
}

export async function loadConfig(source: Source, resolver: Resolver): Promise<Loaded> {
  const { draft, problems } = readDraft(source);
  const config = problems.errorCount === 0 ? await settle(draft, resolver, problems) : undefined;
  return { config: problems.errorCount === 0 ? config : undefined, problems: problems.all };
}
