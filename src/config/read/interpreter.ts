import { existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import type { Position } from "../../base/position.ts";
import { asSkipped, type CompatMode } from "../compat/mode.ts";
import { CompatReading } from "../compat/reader.ts";
import type { Args, Call, Directive, Environment, Reader, Scope } from "../directives/directive.ts";
import { findDirective } from "../directives/table.ts";
import { unknownDirective } from "../directives/unknown.ts";
import { dialectOf } from "../model/dialect.ts";
import { Draft } from "../model/draft.ts";
import type { VhostRules } from "../model/rule-set.ts";
import { findStatement, type Statement, statementOf } from "../model/statement.ts";
import { DirectiveError, type Effect, formatPosition, Problems } from "../problem.ts";
import { readArguments } from "./arguments.ts";
import { FilesRead } from "./files-read.ts";
import { effectOf, mayPassOver } from "./lenient.ts";
import { checkPlacement, contextInside } from "./placement.ts";
import { pathInCopy, type Source } from "./source.ts";
import { MAX_DEPTH, parseFile, parseText, reportUnclosed } from "./syntax.ts";
import { ConfigVariables } from "./variables.ts";

/** `VhostRules 2.4` throws this, because the lines above it must be read again with Apache 2.4's meaning. */
export class RulesChanged extends Error {}

/** A frame is a list of statements that is being run. */
interface Frame {
  readonly statements: readonly Statement[];
  /** These actions run after the frame's last statement. */
  readonly deferred: (() => void)[];
}

/** Runs statements against the directive table, and so fills a draft. */
export class Interpreter implements Reader {
  readonly draft: Draft;
  readonly problems: Problems;
  readonly env: Environment | undefined;
  readonly compat: CompatReading;
  /**
   * Is false while `srm.conf` and `access.conf` are read. They come after every vhost by design, which needs no note.
   */
  notesLateDirectives = true;
  private readonly source: Source;
  private readonly entered = new WeakSet<readonly Statement[]>();
  private firstSection: Statement | undefined = undefined;
  private hasChosenModernRules = false;
  private readonly frames: Frame[] = [];
  private readonly variables: ConfigVariables;
  private readonly files: FilesRead;

  constructor(source: Source, rules: VhostRules, mode: CompatMode) {
    this.source = source;
    this.draft = new Draft(source.root, resolve(source.root, source.file));
    const { globals } = this.draft;
    globals.vhostRules = rules;
    globals.movedFolders = source.movedFolders ?? [];
    globals.isLenient = source.isLenient ?? false;
    for (const name of source.defines ?? []) globals.definitions.names.set(name, undefined);
    this.variables = new ConfigVariables(globals, source.env);
    this.problems = new Problems(source.isLenient);
    this.compat = new CompatReading(mode, globals, this);
    this.files = new FilesRead(this.problems);
    this.env = source.env;
  }

  chooseRules(rules: VhostRules): void {
    if (this.source.rules) return;
    const { globals } = this.draft;
    if (rules !== "2.4") {
      if (this.hasChosenModernRules)
        throw new DirectiveError("VhostRules is already 2.4", "Remove one of the two lines");
      if (globals.vhostRules !== "2.4") globals.vhostRules = rules;
      return;
    }
    if (globals.vhostRules !== rules) throw new RulesChanged();
    if (this.firstSection && !this.hasChosenModernRules) {
      const { name, at } = this.firstSection;
      throw new DirectiveError(
        "VhostRules 2.4 must stand above every section",
        `Move it above the ${name} at ${formatPosition(at)}`,
      );
    }
    this.hasChosenModernRules = true;
  }

  fromStartingRoot(path: string): string {
    return resolve(this.source.root, path);
  }

  inCopy(path: string): string {
    return pathInCopy(path, this.source.copy);
  }

  knows(name: string): boolean {
    return findDirective(name) !== undefined;
  }

  parse(bytes: Buffer, file: string): Statement[] {
    return parseFile(bytes, file, dialectOf(this.draft.globals), this.problems);
  }

  run(statements: readonly Statement[], scope: Scope): void {
    this.entered.add(statements);
    const frame: Frame = { statements, deferred: [] };
    this.frames.push(frame);
    try {
      for (const statement of statements) {
        if (this.frames.length > MAX_DEPTH + 1)
          this.problems.abandon(statement.at, `Sections and includes are nested deeper than ${MAX_DEPTH}`);
        this.compat.run(statement, statements, scope);
      }
      for (const action of frame.deferred) action();
    } finally {
      this.frames.pop();
    }
  }

  runText(text: string, start: Position, scope: Scope): void {
    this.run(parseText(text, start, dialectOf(this.draft.globals), this.problems), scope);
  }

  runQuietly(statements: readonly Statement[], scope: Scope): void {
    const { all } = this.problems;
    const [earlier, firstSection] = [all.length, this.firstSection];
    this.problems.soften(() => this.run(statements, scope), asSkipped);
    [all.length, this.firstSection] = [earlier, firstSection];
  }

  get siblings(): readonly Statement[] {
    return this.frames.at(-1)?.statements ?? [];
  }

  afterSiblings(action: () => void): void {
    this.frames.at(-1)?.deferred.push(action);
  }

  include(pattern: string, isOptional: boolean, call: Call): void {
    for (const file of this.files.find(this.inCopy(pattern), isOptional, call))
      this.read(file, call, call.statement.at);
  }

  /** Reads the main file, or the text that stands in for it. */
  readMain(scope: Scope): void {
    const { at } = this.draft.main;
    const { php } = this.source;
    if (php !== undefined) this.run([statementOf("PhpFpm", [php], { file: "--php", line: 0 })], scope);
    if (this.source.text === undefined) this.read(at.file, scope, at);
    else this.run(this.parse(Buffer.from(this.source.text), at.file), scope);
  }

  /** Reads one file, which the line at `at` asked for. */
  read(file: string, scope: Scope, at: Position): void {
    const isMain = at === this.draft.main.at;
    try {
      this.files.open(this.linkTargetInCopy(file), at, (bytes) => {
        const statements = this.parse(bytes, file);
        this.run(isMain ? serverRootFirst(statements) : statements, scope);
      });
    } catch (error) {
      if (!(error instanceof DirectiveError)) throw error;
      if (isMain) this.problems.error(at, error.message, error.fix);
      else
        this.report(
          error,
          at,
          scope.context === "main" || scope.context === "vhost" ? "matching" : "response",
        );
    }
  }

  /** Adds the notes that can be made only once every file has been read. */
  addNotes(): void {
    this.variables.noteDefaults(this.problems);
    this.files.noteUnmatchedVhosts();
  }

  wordsOf({ args, at }: Statement): string[] {
    return args.map(({ text }) => this.variables.fillKnown(text, at));
  }

  runLine(statement: Statement, scope: Scope): void {
    const directive = findDirective(statement.name);
    const call = callOf(scope, this, statement);
    try {
      if (!directive) throw unknownDirective(statement.name);
      this.apply(directive, call);
      if (statement.isUnclosed)
        reportUnclosed(statement, this.problems, this.entered.has(statement.children));
    } catch (error) {
      if (!(error instanceof DirectiveError)) throw error;
      const isError =
        this.report(error, statement.at, effectOf(statement), statement) && !this.compat.skipsErrors;
      if (!isError) directive?.onSkip?.(call);
      // The lines inside a section with an error are still run, so that their own errors are reported.
      const context = isError && !this.entered.has(statement.children) && contextInside(statement, scope);
      if (context) this.run(statement.children, { ...scope, context });
    }
  }

  /**
   * Returns the file to read in place of a symbolic link. A link in a copied tree, as in `sites-enabled`, may name
   * the original by its absolute path.
   */
  private linkTargetInCopy(file: string): string {
    return this.source.copy && existsSync(file) ? this.inCopy(realpathSync.native(file)) : file;
  }

  /** Reports a directive's error. Returns false if `--lenient` passed over it. */
  private report(
    error: DirectiveError,
    at: Position,
    effect: Effect | undefined,
    statement?: Statement,
  ): boolean {
    const isPassedOver = mayPassOver(error, statement) && this.problems.isLenient && !this.compat.skipsErrors;
    if (isPassedOver) this.problems.cannotServe(at, error.message, error.fix, effect);
    else this.problems.error(at, error.message, error.fix);
    return !isPassedOver;
  }

  private apply(directive: Directive, call: Call): void {
    const { context, server, statement } = call;
    checkPlacement(directive, call, this.source.overrideList ?? []);
    const args = readArguments(directive, call, this.variables) as readonly string[] as Args | undefined;
    if (!args) return;
    this.compat.checkLine(directive.name, args, call);
    if (/^<(?!If\w|Macro)/.test(directive.name) && !this.compat.skipsErrors) this.firstSection ??= statement;
    directive.apply(args, call);
    this.compat.noteUsed(directive.name, call);
    if (context === "main" || context === "vhost") server.lines.set(directive.name, statement.at);
    if (context === "main") this.noteIfLate(directive, statement.at);
  }

  private noteIfLate({ name, contexts, inheritance }: Directive, at: Position): void {
    const vhostsAbove = this.draft.vhosts.length;
    if (
      !this.notesLateDirectives ||
      vhostsAbove === 0 ||
      inheritance === "none" ||
      !contexts.includes("vhost")
    )
      return;
    this.draft.lateDirectives.push({ name, at, vhostsAbove, isReplaceable: inheritance !== "merged" });
  }
}

/**
 * Moves `ServerRoot` to the top, since in Apache it also applies to the paths above it. It stays if it may need a
 * `Define`.
 */
function serverRootFirst(statements: readonly Statement[]): readonly Statement[] {
  const at = statements.findIndex(({ name }) => name.toLowerCase() === "serverroot");
  const root = statements[at];
  if (!root) return statements;
  const isDefine = ({ name }: Statement): boolean => name.toLowerCase() === "define";
  if (root.rest.includes("${") && findStatement(statements.slice(0, at), isDefine)) return statements;
  return [root, ...statements.toSpliced(at, 1)];
}

/** Builds the `Call` for a line. Every line needs one, and an object literal is far quicker than a spread. */
function callOf(scope: Scope, reader: Reader, statement: Statement): Call & Record<keyof Scope, unknown> {
  const { context, server, layer, methods, overrides, folder, section, requireGroup } = scope;
  return { context, server, layer, methods, overrides, folder, section, requireGroup, reader, statement };
}
