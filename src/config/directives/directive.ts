import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { type Bytes, fsPath, isAscii, toBytes } from "../../base/bytes.ts";
import { setFirst } from "../../base/collections.ts";
import type { Position } from "../../base/position.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import type { VhostRules } from "../model/rule-set.ts";
import type { RequireGroup } from "../model/rules/access.ts";
import type { Override } from "../model/rules/permissions.ts";
import type { Layer } from "../model/rules/rules.ts";
import type { Statement } from "../model/statement.ts";
import type { Problems } from "../problem.ts";

export type Context = "main" | "vhost" | "directory" | "files" | "location" | "proxy" | "if" | "htaccess";

export const MAIN: readonly Context[] = ["main"];
export const SERVER: readonly Context[] = ["main", "vhost"];
export const ANYWHERE: readonly Context[] = [...SERVER, "directory", "files", "location", "proxy"];

export type Environment = Readonly<Record<string, string | undefined>>;

/** What an `<IfModule>` asks. */
export interface ModuleBlock {
  readonly module: string;
  readonly written: string;
  readonly isNegated: boolean;
  readonly isPresent: boolean;
}

/** The conditional sections ask this first, so that files which an earlier build accepted keep working. */
export interface CompatReader {
  /** Deals with an `<IfModule>` that an earlier build read differently, and returns whether it did. */
  takeBlock(block: ModuleBlock, call: Call): boolean;
  /** Does the same for the other conditional sections. `test` is the argument, without its `!`. */
  takeCondition(test: string, isNegated: boolean, call: Call): boolean;
}

/** What a directive may ask of the reader that runs it. */
export interface Reader {
  readonly draft: Draft;
  readonly problems: Problems;
  /** Undefined for a `.htaccess`, whose author may not see the server's environment. */
  readonly env: Environment | undefined;
  /** A path from the root that the reading began with, which `ServerRoot` does not move. */
  fromStartingRoot(path: string): string;
  /** Returns where a path lies in the copied tree that `diff` is reading, or else the path itself. */
  inCopy(path: string): string;
  chooseRules(rules: VhostRules): void;
  run(statements: readonly Statement[], scope: Scope): void;
  /** Likewise, but a line that cannot be used is left out, and nothing is said of any. */
  runQuietly(statements: readonly Statement[], scope: Scope): void;
  runText(text: string, start: Position, scope: Scope): void;
  /** The present statement, and those beside it. */
  readonly siblings: readonly Statement[];
  /** Puts something off until they have all been run. */
  afterSiblings(action: () => void): void;
  readonly compat: CompatReader;
  include(pattern: string, isOptional: boolean, call: Call): void;
  knows(directive: string): boolean;
}

/** Where a statement stands, and so what it changes. */
export interface Scope {
  readonly context: Context;
  readonly server: ServerDraft;
  readonly layer: Layer;
  /** The methods of the `<Limit>` around it, or all. */
  readonly methods: number;
  /** Inside a `.htaccess`: what `AllowOverride` grants. */
  readonly overrides?: number;
  /** Inside a `.htaccess` or a plain `<Directory>`: its folder. */
  readonly folder?: Bytes;
  /** The innermost `<Directory>`, `<Files>`, `<Location>`, `<Proxy>` or `<If>` around it. */
  readonly section?: {
    readonly kind: "directory" | "files" | "location" | "proxy" | "if";
    readonly pattern: string;
    readonly isRegex: boolean;
  };
  /** The `<RequireAll>`, `<RequireAny>` or `<RequireNone>` around it. */
  readonly requireGroup?: RequireGroup;
}

export interface Call extends Scope {
  readonly reader: Reader;
  readonly statement: Statement;
}

/** The reader has checked the count, so a directive may take its required arguments as given. */
export type Args = readonly [string, string, ...string[]];

export interface Directive {
  readonly name: string;
  readonly syntax: string;
  /** The least and the most arguments. */
  readonly takes: readonly [number, number];
  readonly contexts: readonly Context[];
  /** What lets it into a `.htaccess`. */
  readonly override?: keyof typeof Override | "any";
  readonly default?: string;
  readonly help: string;
  /** Whether a vhost's own line takes the place of the main server's, or adds to it. */
  readonly inheritance?: "none" | "merged";
  /** Whether its last argument is prose, which may hold any quotes and need not close its own. */
  readonly endsInText?: boolean;
  /** For a directive with quoting of its own: splits the rest of its line, as written, unless the usual way will do. */
  readonly split?: (line: string) => string[] | undefined;
  readonly apply: (args: Args, call: Call) => void;
  /** Called when a line could not be used and the configuration goes on without it. */
  readonly onSkip?: (call: Call) => void;
}

export interface DirectiveGroup {
  readonly title: string;
  readonly directives: readonly Directive[];
}

export const ONE = [1, 1] as const;
export const TWO = [2, 2] as const;
export const ONE_OR_MORE = [1, Number.POSITIVE_INFINITY] as const;
export const TWO_OR_MORE = [2, Number.POSITIVE_INFINITY] as const;

/** An absolute path. A relative one starts at `ServerRoot`. */
export function rootedPath(path: string, { reader }: Call): string {
  const absolute = resolve(reader.draft.globals.serverRoot, path);
  // Files such as certificates come from a copied tree. Folders keep their names, so that no root seems to move.
  const copied = reader.inCopy(absolute);
  return copied !== absolute && existsSync(copied) && statSync(copied).isFile() ? copied : absolute;
}

/** In UTF-8, unless it is on disk only in Latin-1, as a folder from 1997 may be. */
export function rootedBytes(path: string, call: Call): Bytes {
  const text = rootedPath(path, call);
  const isLatin1 =
    !isAscii(text) && !/[\u0100-\uffff]/.test(text) && !existsSync(text) && existsSync(fsPath(text));
  return isLatin1 ? text : toBytes(text);
}

export function warn({ reader, statement }: Call, code: string, message: string, fix: string): void {
  reader.problems.add({ code, severity: "warning", at: statement.at, message, fix });
}

/** For a line that tunes Apache's insides, its looks, or something that never runs here. */
export function noteNoEffect({ reader, statement }: Call, name = statement.name): void {
  setFirst(reader.draft.withoutEffect, name, statement.at);
}

/** For a line that asks for what clients do without. `lack` follows "vhostd". */
export function warnOfNicety(call: Call, lack: string, fix = "Remove the line"): void {
  warn(call, "not-honoured", `vhostd ${lack}, so ${call.statement.name} does nothing`, fix);
}
