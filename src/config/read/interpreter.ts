import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import type { Args, Directive, Environment, Reader, Scope } from "../directives/directive.ts";
import { DIRECTIVES } from "../directives/table.ts";
import { unknownDirective } from "../directives/unknown.ts";
import { Draft } from "../model/draft.ts";
import type { VhostRules } from "../model/rule-set.ts";
import { DirectiveError, formatPosition, type Position, Problems, Unsupported } from "../problem.ts";
import { readArguments } from "./arguments.ts";
import { expandWildcard, LARGEST_FILE, readSource } from "./files.ts";
import { checkPlacement, contextInside } from "./placement.ts";
import type { Source } from "./source.ts";
import { DEEPEST, parseFile, type Statement } from "./syntax.ts";

/** Includes that multiply without looping are stopped by these two. */
const MOST_FILES = 200_000;
const MOST_BYTES = 4 * LARGEST_FILE;

/** Thrown at `VhostRules 2.4`: the lines above it have to be read again, with 2.4's meaning. */
export class RulesChanged extends Error {}

/** Runs statements against the directive table, and so fills a draft. */
export class Interpreter implements Reader {
  readonly draft: Draft;
  readonly problems: Problems;
  readonly env: Environment | undefined;
  /** `srm.conf` and `access.conf` come after every vhost by design, so their lines are not remarked on. */
  notesLateDirectives = true;
  private readonly source: Source;
  private readonly openFiles: string[] = [];
  private readonly entered = new WeakSet<readonly Statement[]>();
  private firstSection: Statement | undefined = undefined;
  private hasChosenModernRules = false;
  private depth = 0;
  private filesRead = 0;
  private bytesRead = 0;

  constructor(source: Source, rules: VhostRules) {
    this.source = source;
    this.draft = new Draft(source.root, resolve(source.root, source.file));
    this.draft.globals.vhostRules = rules;
    this.problems = new Problems(source.isLenient);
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

  run(statements: readonly Statement[], scope: Scope): void {
    this.entered.add(statements);
    this.depth++;
    for (const statement of statements) {
      if (this.depth > DEEPEST + 1)
        this.problems.abandon(statement.at, `Sections and includes are nested deeper than ${DEEPEST}`);
      const isSound = this.attempt(statement.at, () => this.apply(statement, scope));
      // The lines inside a section that was refused have errors of their own to report.
      const context =
        isSound || this.entered.has(statement.children) ? undefined : contextInside(statement, scope);
      if (context) this.run(statement.children, { ...scope, context });
    }
    this.depth--;
  }

  include(pattern: string, scope: Scope, at: Position): void {
    for (const file of expandWildcard(pattern)) this.read(file, scope, at);
  }

  /** Reads the main file, or the text that stands in for it. */
  readMain(scope: Scope): void {
    const { at } = this.draft.main;
    if (this.source.text === undefined) this.read(at.file, scope, at);
    else this.run(parseFile(Buffer.from(this.source.text), at.file, this.problems), scope);
  }

  /** Reads one file, which the line at `at` asked for. */
  read(file: string, scope: Scope, at: Position): void {
    this.attempt(at, () => {
      const bytes = readSource(file);
      const identity = realpathSync.native(file);
      if (this.openFiles.includes(identity)) {
        this.problems.abandon(
          at,
          `${file} includes itself, so the Include would loop`,
          "Remove this line, or narrow its wildcard",
        );
      }
      this.bytesRead += bytes.length;
      if (++this.filesRead > MOST_FILES || this.bytesRead > MOST_BYTES) {
        this.problems.abandon(at, `The includes come to more than ${MOST_FILES} files or 256 MiB`);
      }
      const statements = parseFile(bytes, file, this.problems);
      this.openFiles.push(identity);
      this.run(at === this.draft.main.at ? serverRootFirst(statements) : statements, scope);
      this.openFiles.pop();
    });
  }

  private apply(statement: Statement, scope: Scope): void {
    const directive = DIRECTIVES.get(statement.name.toLowerCase());
    if (!directive) throw unknownDirective(statement.name);
    checkPlacement(directive, scope);
    const args = readArguments(directive, statement, this.env) as readonly string[] as Args;
    const { context, server } = scope;
    if (/^<(?!If)/.test(directive.name)) this.firstSection ??= statement;
    directive.apply(args, { ...scope, reader: this, statement });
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

  private attempt(at: Position, action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      if (!(error instanceof DirectiveError)) throw error;
      if (error instanceof Unsupported) this.problems.cannotServe(at, error.message, error.fix);
      else this.problems.error(at, error.message, error.fix);
      return false;
    }
  }
}

/** In Apache a relative path above the `ServerRoot` line starts there too. */
function serverRootFirst(statements: readonly Statement[]): readonly Statement[] {
  const root = statements.find(({ name }) => name.toLowerCase() === "serverroot");
  return root ? [root, ...statements.filter((statement) => statement !== root)] : statements;
}
