import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import type { Args, Directive, Environment, Reader, Scope } from "../directives/directive.ts";
import { DIRECTIVES } from "../directives/table.ts";
import { unknownDirective } from "../directives/unknown.ts";
import { Draft } from "../model/draft.ts";
import { DirectiveError, type Position, Problems } from "../problem.ts";
import { readArguments } from "./arguments.ts";
import { expandWildcard, LARGEST_FILE, readSource } from "./files.ts";
import { checkPlacement, contextInside } from "./placement.ts";
import { DEEPEST, parseFile, type Statement } from "./syntax.ts";

/** Includes that multiply without looping are stopped by these two. */
const MOST_FILES = 200_000;
const MOST_BYTES = 4 * LARGEST_FILE;

/** Runs statements against the directive table, and so fills a draft. */
export class Interpreter implements Reader {
  readonly draft: Draft;
  readonly problems = new Problems();
  readonly env: Environment | undefined;
  /** `srm.conf` and `access.conf` come after every vhost by design, so their lines are not remarked on. */
  notesLateDirectives = true;
  private readonly startingRoot: string;
  private readonly openFiles: string[] = [];
  private readonly entered = new WeakSet<readonly Statement[]>();
  private depth = 0;
  private filesRead = 0;
  private bytesRead = 0;

  constructor(root: string, file: string, env: Environment | undefined) {
    this.draft = new Draft(root, file);
    this.startingRoot = root;
    this.env = env;
  }

  fromStartingRoot(path: string): string {
    return resolve(this.startingRoot, path);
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
      this.run(this.filesRead === 1 ? serverRootFirst(statements) : statements, scope);
      this.openFiles.pop();
    });
  }

  private apply(statement: Statement, scope: Scope): void {
    const directive = DIRECTIVES.get(statement.name.toLowerCase());
    if (!directive) throw unknownDirective(statement.name);
    checkPlacement(directive, scope);
    const args = readArguments(directive, statement.args, this.env) as readonly string[] as Args;
    const { context, server, layer, methods, overrides, folder } = scope;
    directive.apply(args, { context, server, layer, methods, overrides, folder, reader: this, statement });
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
      this.problems.error(at, error.message, error.fix);
      return false;
    }
  }
}

/** In Apache a relative path above the `ServerRoot` line starts there too. */
function serverRootFirst(statements: readonly Statement[]): readonly Statement[] {
  const root = statements.find(({ name }) => name.toLowerCase() === "serverroot");
  return root ? [root, ...statements.filter((statement) => statement !== root)] : statements;
}
