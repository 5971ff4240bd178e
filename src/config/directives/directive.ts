import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { type Bytes, fsPath, isAscii, toBytes } from "../../base/bytes.ts";
import { setFirst } from "../../base/collections.ts";
import type { Position } from "../../base/position.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import { movedPath } from "../model/moved-folders.ts";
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

/** Describes the test in an `<IfModule>` line. */
export interface ModuleBlock {
  readonly module: string;
  readonly written: string;
  readonly isNegated: boolean;
  readonly isPresent: boolean;
}

/** Conditional sections consult this reader first, so that files which an earlier build accepted keep working. */
export interface CompatReader {
  /** Deals with an `<IfModule>` that an earlier build read differently, and returns whether it did. */
  takeBlock(block: ModuleBlock, call: Call): boolean;
  /**
   * Deals with another conditional section that an earlier build read differently, and returns whether it did. `test`
   * is its argument, without the `!`.
   */
  takeCondition(test: string, isNegated: boolean, call: Call): boolean;
}

/** A directive uses this interface to reach the interpreter that runs it. */
export interface Reader {
  readonly draft: Draft;
  readonly problems: Problems;
  /** The server's environment is undefined in a `.htaccess`, whose author may not see it. */
  readonly env: Environment | undefined;
  /** Resolves a path against the folder given with `-d`, whatever `ServerRoot` says. */
  fromStartingRoot(path: string): string;
  /** Returns where a path lies in the copied tree that `diff` is reading, or else the path itself. */
  inCopy(path: string): string;
  chooseRules(rules: VhostRules): void;
  run(statements: readonly Statement[], scope: Scope): void;
  /** Runs statements, skipping any that cannot be used, and reports nothing about them. */
  runQuietly(statements: readonly Statement[], scope: Scope): void;
  runText(text: string, start: Position, scope: Scope): void;
  /** This is the list that holds the statement being run. */
  readonly siblings: readonly Statement[];
  /** Defers an action until every statement in `siblings` has been run. */
  afterSiblings(action: () => void): void;
  readonly compat: CompatReader;
  include(pattern: string, isOptional: boolean, call: Call): void;
  knows(directive: string): boolean;
}

/** A scope says where a statement stands, and so which server and settings it changes. */
export interface Scope {
  readonly context: Context;
  readonly server: ServerDraft;
  readonly layer: Layer;
  /** These bits are the methods of the enclosing `<Limit>`, or every method outside one. */
  readonly methods: number;
  /** These bits are what `AllowOverride` grants. They are set only inside a `.htaccess`. */
  readonly overrides?: number;
  /** This is the folder of the enclosing `.htaccess`, or of a `<Directory>` with no regular expression. */
  readonly folder?: Bytes;
  /** This is the innermost `<Directory>`, `<Files>`, `<Location>`, `<Proxy>` or `<If>` around the statement. */
  readonly section?: {
    readonly kind: "directory" | "files" | "location" | "proxy" | "if";
    readonly pattern: string;
    readonly isRegex: boolean;
  };
  /** This is the enclosing `<RequireAll>`, `<RequireAny>` or `<RequireNone>`. */
  readonly requireGroup?: RequireGroup;
}

export interface Call extends Scope {
  readonly reader: Reader;
  readonly statement: Statement;
}

/** These are a directive's arguments. The reader has checked their count, so the required ones are always there. */
export type Args = readonly [string, string, ...string[]];

export interface Directive {
  readonly name: string;
  readonly syntax: string;
  /** The directive takes at least the first number of arguments, and at most the second. */
  readonly takes: readonly [number, number];
  readonly contexts: readonly Context[];
  /** `AllowOverride` must grant this class for the directive to stand in a `.htaccess`. With none, it never may. */
  readonly override?: keyof typeof Override | "any";
  readonly default?: string;
  readonly help: string;
  /**
   * By default a vhost's line replaces the main server's. With `merged` it adds to it, and with `none` nothing is
   * inherited.
   */
  readonly inheritance?: "none" | "merged";
  /** If true, the last argument is prose, which may hold any quotes and need not close its own. */
  readonly endsInText?: boolean;
  /**
   * Splits the arguments of a directive that has its own quoting rules. If it returns undefined, the usual rules
   * apply.
   */
  readonly split?: (line: string) => string[] | undefined;
  readonly apply: (args: Args, call: Call) => void;
  /** Is called when the line cannot be used and the configuration goes on without it. */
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

/** Returns where a path lies after `--moved`. */
export function presentPath(path: string, { reader }: Call): string {
  return movedPath(path, reader.draft.globals.movedFolders);
}

/** Returns an absolute path. A relative one starts at `ServerRoot`. */
export function rootedPath(path: string, call: Call): string {
  const { reader } = call;
  const absolute = resolve(reader.draft.globals.serverRoot, presentPath(path, call));
  // Files such as certificates come from a copied tree. Folders keep their names, so that no root seems to move.
  const copied = reader.inCopy(absolute);
  return copied !== absolute && existsSync(copied) && statSync(copied).isFile() ? copied : absolute;
}

/**
 * Returns an absolute path as bytes. They are UTF-8, unless the path exists only in Latin-1, as a folder from 1997
 * may.
 */
export function rootedBytes(path: string, call: Call): Bytes {
  const text = rootedPath(path, call);
  const isLatin1 =
    !isAscii(text) && !/[\u0100-\uffff]/.test(text) && !existsSync(text) && existsSync(fsPath(text));
  return isLatin1 ? text : toBytes(text);
}

export function warn({ reader, statement }: Call, code: string, message: string, fix: string): void {
  reader.problems.add({ code, severity: "warning", at: statement.at, message, fix });
}

/** Records a directive for the `no-effect` note, which lists those that only tune Apache or its looks. */
export function noteNoEffect({ reader, statement }: Call, name = statement.name): void {
  setFirst(reader.draft.withoutEffect, name, statement.at);
}

/** Warns that an optional feature is missing. `lack` completes a sentence that begins with "vhostd". */
export function warnOfNicety(call: Call, lack: string, fix = "Remove the line"): void {
  warn(call, "not-honoured", `vhostd ${lack}, so ${call.statement.name} does nothing`, fix);
}
