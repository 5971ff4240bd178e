import { lstatSync } from "node:fs";
import { resolve } from "node:path";
import { errorCode } from "../../base/errors.ts";
import { EVERY_METHOD } from "../../http/methods.ts";
import { type CompatMode, NORMAL_MODE } from "../compat/mode.ts";
import type { CompatReading } from "../compat/reader.ts";
import type { Scope } from "../directives/directive.ts";
import { settlePhpLines } from "../directives/site/php/pools.ts";
import { dialectOf } from "../model/dialect.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import type { VhostRules } from "../model/rule-set.ts";
import type { Problems } from "../problem.ts";
import { Interpreter, RulesChanged } from "./interpreter.ts";
import type { Source } from "./source.ts";

export type { Source };

export interface Reading {
  readonly draft: Draft;
  readonly problems: Problems;
  readonly compat: CompatReading;
}

/** Reads every file of a configuration. No name is looked up. */
export function readDraft(source: Source, mode = NORMAL_MODE): Reading {
  try {
    return readUnder(source.rules ?? "manual", source, mode);
  } catch (error) {
    if (!(error instanceof RulesChanged)) throw error;
    return readUnder("2.4", source, mode);
  }
}

function readUnder(rules: VhostRules, source: Source, mode: CompatMode): Reading {
  const interpreter = new Interpreter(source, rules, mode);
  const { draft, problems, compat } = interpreter;
  draft.freePorts = source.freePorts ?? [];
  problems.collect(() => {
    interpreter.readMain(scopeOf(draft.main, "main"));
    interpreter.notesLateDirectives = false;
    const readsUnnamed = dialectOf(draft.globals).readsCompanions && source.text === undefined;
    readCompanions(interpreter, scopeOf(draft.main, "main"), readsUnnamed);
    for (const vhost of draft.vhosts) readCompanions(interpreter, scopeOf(vhost, "vhost"), false);
  });
  problems.collect(() => settlePhpLines(draft, problems, source.env?.PATH));
  for (const check of draft.lateChecks) check();
  interpreter.addNotes();
  noteWithoutEffect(draft, problems);
  draft.globals.definitions.usesRequire = compat.hasAuthz;
  return { draft, problems, compat };
}

function scopeOf(server: ServerDraft, context: "main" | "vhost"): Scope {
  return { context, server, layer: server.layer, methods: EVERY_METHOD };
}

const COMPANIONS = [
  { directive: "ResourceConfig", key: "resourceConfig", fallback: "conf/srm.conf" },
  { directive: "AccessConfig", key: "accessConfig", fallback: "conf/access.conf" },
] as const;

function readCompanions(interpreter: Interpreter, scope: Scope, readsUnnamed: boolean): void {
  const { server } = scope;
  for (const { directive, key, fallback } of COMPANIONS) {
    const named = server[key];
    if (!named && !readsUnnamed) continue;
    const file = interpreter.inCopy(named ?? resolve(interpreter.draft.globals.serverRoot, fallback));
    if (named || isThere(file)) {
      interpreter.read(file, scope, server.lines.get(directive) ?? { file, line: 0 });
    }
  }
}

/**
 * Returns whether a file exists. A broken link or a closed folder counts, so that reading fails and no rules are
 * silently lost.
 */
function isThere(file: string): boolean {
  try {
    return lstatSync(file, { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    return errorCode(error) !== "ENOTDIR";
  }
}

function noteWithoutEffect({ withoutEffect }: Draft, problems: Problems): void {
  const [at] = withoutEffect.values();
  if (!at) return;
  const message = `These directives have no effect in vhostd: ${[...withoutEffect.keys()].join(", ")}`;
  problems.add({ code: "no-effect", severity: "note", at, message, fix: "They can stay or go" });
}
