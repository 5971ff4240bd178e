import { lstatSync } from "node:fs";
import { resolve } from "node:path";
import { errorCode } from "../../base/errors.ts";
import { EVERY_METHOD } from "../../http/methods.ts";
import type { Environment, Scope } from "../directives/directive.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import type { Problems } from "../problem.ts";
import { checkNicknames } from "../settle/inherit.ts";
import { Interpreter } from "./interpreter.ts";

/** Which configuration to read. */
export interface Source {
  /** An absolute folder. */
  readonly root: string;
  /** Absolute, or from `root`. */
  readonly file: string;
  readonly env: Environment;
}

/** Reads every file of a configuration. No name is looked up. */
export function readDraft({ root, file, env }: Source): { draft: Draft; problems: Problems } {
  const interpreter = new Interpreter(root, resolve(root, file), env);
  const { draft, problems } = interpreter;
  problems.collect(() => {
    interpreter.read(draft.main.at.file, scopeOf(draft.main, "main"), draft.main.at);
    interpreter.notesLateDirectives = false;
    readCompanions(interpreter, draft.main, "main");
    for (const vhost of draft.vhosts) readCompanions(interpreter, vhost, "vhost");
    checkNicknames(draft, problems);
  });
  noteWithoutEffect(draft, problems);
  return { draft, problems };
}

function scopeOf(server: ServerDraft, context: "main" | "vhost"): Scope {
  return { context, server, layer: server.layer, methods: EVERY_METHOD };
}

const COMPANIONS = [
  { directive: "ResourceConfig", key: "resourceConfig", fallback: "conf/srm.conf" },
  { directive: "AccessConfig", key: "accessConfig", fallback: "conf/access.conf" },
] as const;

function readCompanions(interpreter: Interpreter, server: ServerDraft, context: "main" | "vhost"): void {
  for (const { directive, key, fallback } of COMPANIONS) {
    const named = server[key];
    if (!named && context === "vhost") continue;
    const file = named ?? resolve(interpreter.draft.globals.serverRoot, fallback);
    if (named || isThere(file)) {
      interpreter.read(file, scopeOf(server, context), server.lines.get(directive) ?? { file, line: 0 });
    }
  }
}

/** A dangling link or a closed folder counts, so that reading it fails and its rules are not lost unseen. */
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
