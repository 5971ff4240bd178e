// Reads the conditional blocks that an earlier build read differently, so that a file which it accepted still starts,
// and still guards what it guarded. docs/apache-2.4.md gives the rules, under "Modules". `modules.ts` explains the
// terms "first build" and "second build".
import { remembered } from "../../base/remembered.ts";
import { type Call, type CompatReader, type ModuleBlock, type Scope, warn } from "../directives/directive.ts";
import { modulesAskedFor } from "../directives/reading/modules.ts";
import { isGuard, isVhost, keepListingsOff, prune } from "../directives/reading/skipped-blocks.ts";
import type { Globals } from "../model/config.ts";
import { dialectOf } from "../model/dialect.ts";
import type { Layer } from "../model/rules/rules.ts";
import { findStatement, type Statement } from "../model/statement.ts";
import { DirectiveError, formatPosition, type Problem, type Problems } from "../problem.ts";
import { findGuard, keepRefusals, onlyRefuses, skipBlock } from "./guards.ts";
import { isNewerDirective, refuseNewServers, refuseObstacleToStart, wasIgnored } from "./lines.ts";
import { asSkipped, CompatFindings, type CompatMode, NEWER_DIRECTIVES } from "./mode.ts";
import { GAINED_MODULES, isLaterSpelling, LATER_MODULES } from "./modules.ts";
import { OptionalLines } from "./reload.ts";
import { StandIns } from "./stand-ins.ts";

const APACHE_12_REQUIRE = /^(valid-user|user|group)$/i;
const CLIENT_LINES = new Set(["order", "allow", "deny"]);
const AUTHZ = "authz_core";

/** The kinds of block that a line can stand in. Several can apply at once. */
interface EnclosingBlocks {
  /** The first build skipped the block, so a line with an error is skipped with a warning. */
  readonly skipsErrors?: boolean;
  /** The block is for a gained module that no `LoadModule` names, so an error drops the module. */
  readonly isGained?: boolean;
  /** The block's module was dropped, so its lines are replaced by stand-ins. */
  readonly isLost?: boolean;
  /** The block is `<IfModule !mod_authz_core.c>`, and one for `mod_authz_core` stands beside it. */
  readonly isOldBranch?: boolean;
  /** The block could be skipped with only a warning, if the files were read again in another mode. */
  readonly isOptional?: boolean;
}

/** The part of the interpreter that `compat/` uses. */
export interface Host {
  readonly problems: Problems;
  wordsOf(statement: Statement): string[];
  runLine(statement: Statement, scope: Scope): void;
}

/** Holds the compatibility state of one reading. */
export class CompatReading implements CompatReader {
  readonly findings = new CompatFindings();
  readonly optionalLines = new OptionalLines();
  private readonly mode: CompatMode;
  private readonly globals: Globals;
  private readonly host: Host;
  private readonly standIns: StandIns;
  private readonly skipped: ReadonlyMap<string, Problem>;
  /** Gives, for a list of statements, the modules that have a block in it of which no line was skipped. */
  private readonly readWhole = remembered((_: readonly Statement[]) => new Set<string>());
  private around: EnclosingBlocks = {};

  constructor(mode: CompatMode, globals: Globals, host: Host) {
    this.mode = mode;
    this.globals = globals;
    this.host = host;
    this.skipped = new Map(mode.skipped.map((error) => [formatPosition(error.at), error]));
    this.standIns = new StandIns({
      wordsOf: (statement) => host.wordsOf(statement),
      serverRoot: () => globals.serverRoot,
      tryLine: (statement, scope) => this.tryLine(statement, scope),
    });
  }

  /** Returns whether an error in the present line only skips that line. */
  get skipsErrors(): boolean {
    return this.around.skipsErrors ?? false;
  }

  /** Returns whether the 1.2 rule sets have `mod_authz_core` although no `LoadModule` names it. */
  get hasAuthz(): boolean {
    return this.mode.hasAuthz || this.findings.hasModernRequire || this.globals.definitions.usesRequire;
  }

  /** Runs one statement in the way that the blocks around it call for. */
  run(statement: Statement, siblings: readonly Statement[], scope: Scope): void {
    if (this.around.isLost) this.standIns.run(statement, siblings, scope);
    else if (this.skipsErrors) this.tryLine(statement, scope);
    else this.host.runLine(statement, scope);
  }

  takeBlock(block: ModuleBlock, call: Call): boolean {
    const { module, written, isNegated } = block;
    if (!block.isPresent) return false;
    const { modules, listsModules } = this.globals.definitions;
    const isLoaded = modules.has(module);
    const has12Rules = dialectOf(this.globals).predatesLaterModules;
    const isDropped = this.mode.absent.has(module);

    if (GAINED_MODULES.has(module)) {
      if (isLoaded && isNegated) return false;
      if (isLoaded) this.runChildren({ isOptional: true }, call);
      else if (has12Rules || (isDropped && isNegated)) this.runWithoutModule(block, call);
      else if (isDropped) this.runLost(`${written} counts as absent`, call);
      else if (isNegated) this.skipFallback(module, call);
      else this.runGained(module, call);
      return true;
    }

    if (!has12Rules || !(LATER_MODULES.has(module) || isLaterSpelling(written))) return false;
    if (isDropped || (module === "ssl" && !isLoaded)) this.runWithoutModule(block, call);
    else if (module === AUTHZ && !this.hasAuthz && !isLoaded) this.runWithoutAuthz(block, call);
    else if (isNegated ? listsModules : module === "ssl") return false;
    else if (isNegated) this.skipFallback(module, call);
    else this.runUsableLines(module, call);
    return true;
  }

  takeCondition(test: string, isNegated: boolean, call: Call): boolean {
    const section = call.statement.name.toLowerCase();
    const isLostName =
      section === "<ifdefine>" &&
      this.standIns.lostNames.has(test) &&
      !this.globals.definitions.names.has(test);
    const isNewer =
      (section === "<ifdirective>" && isNewerDirective(test) && call.reader.knows(test)) ||
      (section === "<ifsection>" && isNewerDirective(`<${test}>`) && call.reader.knows(`<${test}>`));
    if (isLostName || (isNewer && this.mode.absent.has(NEWER_DIRECTIVES))) {
      if (isNegated) call.reader.run(call.statement.children, call);
      else this.runLost(`${test} counts as absent`, call);
      return true;
    }
    if (!isNewer) return false;
    this.findings.newlyPresent.add(NEWER_DIRECTIVES);
    if (!isNegated) this.runChildren({ isOptional: true }, call);
    return true;
  }

  /** Is called before a directive is applied, and throws if the line has to be skipped. */
  checkLine(name: string, [word = ""]: readonly string[], { layer, statement }: Call): void {
    const { skipsErrors, isGained, isLost, isOldBranch = false } = this.around;
    if (name === "Require" && (skipsErrors || !APACHE_12_REQUIRE.test(word))) {
      layer.hasLaterRequire = true;
      if (!skipsErrors) this.findings.hasModernRequire = layer.hasBareRequire = true;
    }
    if (CLIENT_LINES.has(name)) layer.isOldBranch = isOldBranch && layer.isOldBranch !== false;
    if (!skipsErrors && !isGained) return;
    const position = formatPosition(statement.at);
    const known = this.skipped.get(position);
    if (known) throw new DirectiveError(known.message, known.fix);
    if (skipsErrors) this.findings.skippable.add(position);
    if (this.globals.definitions.listsModules || isLost) return;
    if (skipsErrors) refuseNewServers(name);
    refuseObstacleToStart(name, word, this.globals.serverRoot);
  }

  /** Is called once a directive has been applied without an error. */
  noteUsed(name: string, { statement }: Call): void {
    const { isOptional, isLost } = this.around;
    if (!isLost && (isOptional || wasIgnored(name))) this.optionalLines.noteUsed(statement);
  }

  /** Runs a statement with its errors turned into warnings, and returns whether it had none. */
  private tryLine(statement: Statement, scope: Scope): boolean {
    return this.host.problems.soften(() => this.host.runLine(statement, scope), asSkipped) === 0;
  }

  private within(surroundings: EnclosingBlocks, read: () => void): void {
    const outer = this.around;
    this.around = { ...outer, ...surroundings };
    try {
      read();
    } finally {
      this.around = outer;
    }
  }

  private runChildren(surroundings: EnclosingBlocks, call: Call): void {
    this.within(surroundings, () => call.reader.run(call.statement.children, call));
  }

  /** Reads a block for a gained module under the 2.4 rules. An error in it drops the module in the next reading. */
  private runGained(module: string, call: Call): void {
    const { problems, siblings } = call.reader;
    const { errorCount } = problems;
    this.findings.newlyPresent.add(module);
    try {
      this.runChildren({ isGained: true, isOptional: true }, call);
    } finally {
      if (problems.errorCount > errorCount) this.findings.withErrors.add(module);
    }
    this.readWhole(siblings).add(module);
  }

  /** Skips a block that was dropped over an error, and closes what it would have mapped or guarded. */
  private runLost(cause: string, call: Call): void {
    keepListingsOff(call);
    this.within({ isLost: true, skipsErrors: true }, () =>
      call.reader.runQuietly(call.statement.children, call),
    );
    const message = `${cause}, so this block is skipped. What it would have mapped or guarded gets 503 or 403`;
    warn(call, "skipped-line", message, "Correct the line that cannot be used");
  }

  /** Reads a block that the first build skipped. A line that cannot be used is skipped with a warning. */
  private runUsableLines(module: string | undefined, call: Call): void {
    const { problems, siblings } = call.reader;
    const earlier = problems.all.length;
    this.runChildren({ skipsErrors: true, isOptional: true }, call);
    if (!module) return;
    this.findings.newlyPresent.add(module);
    if (!problems.all.slice(earlier).some(({ code }) => code === "skipped-line"))
      this.readWhole(siblings).add(module);
  }

  /** Treats a module as absent, as an earlier build did. Its block is still read if that can only refuse more. */
  private runWithoutModule({ module, written, isNegated }: ModuleBlock, call: Call): void {
    const { children } = call.statement;
    if (isNegated) call.reader.run(children, call);
    else if (module !== "ssl" && onlyRefuses(children, call)) this.runUsableLines(undefined, call);
    else {
      const kept = module === "ssl" ? [] : keepRefusals(call);
      const fix = `Write VhostRules 2.4, or LoadModule lines for ${module}_module and the others that <IfModule> asks for`;
      if (this.mode.absent.has(module))
        skipBlock(call, `${written} counts as absent`, "Correct the line that cannot be used", kept);
      else skipBlock(call, `No LoadModule names ${written}`, fix, kept);
      this.optionalLines.skippedBlocks.push(...call.reader.problems.all.slice(-1));
    }
  }

  /** Where a file has a branch for each Apache, reads Apache 1.2's. A block that stands alone is read too. */
  private runWithoutAuthz({ isNegated }: ModuleBlock, call: Call): void {
    const asked = modulesAskedFor(call.reader.siblings);
    const isRead = isNegated || !asked.has(`!${AUTHZ}`);
    this.findings.hasReadWithoutAuthz ||= isNegated || !isRead;
    if (isNegated) this.runChildren({ isOldBranch: asked.has(AUTHZ) }, call);
    else if (isRead) this.runUsableLines(AUTHZ, call);
    else this.keepOtherBranch(call);
    if (call.statement.children.length === 0) return;
    const reason = isNegated
      ? "is read, since Apache 1.2 has no mod_authz_core"
      : isRead
        ? "is read, since no <IfModule !mod_authz_core.c> stands beside it"
        : "is skipped, and the <IfModule !mod_authz_core.c> beside it is read";
    const fix = "Keep the lines that you want, without the <IfModule>, or write VhostRules 2.4";
    warn(call, "module-in-doubt", `Under the 1.2 rules this block ${reason}`, fix);
  }

  /** Keeps the `Require` lines of Apache 2.4's branch, which may have to replace those of a parent folder. */
  private keepOtherBranch(call: Call): void {
    const lines = call.statement.children.filter(({ name }) => /^(<?require|<limit)/i.test(name));
    const layer: Layer = {};
    this.within({ skipsErrors: true }, () => call.reader.runQuietly(lines, { ...call, layer }));
    call.layer.otherBranch ??= layer.requirement;
  }

  /**
   * Skips `<IfModule !MODULE>`, which an earlier build read, but keeps what the file may depend on: its vhosts, its
   * log formats, and its guards unless a block for the module was read whole beside it.
   */
  private skipFallback(module: string, call: Call): void {
    const { reader, statement, server } = call;
    const { children } = statement;
    this.findings.newlyPresent.add(module);
    if (findStatement(children, isVhost)) {
      reader.run(children, call);
      return;
    }
    const isNewFormat = ({ name, args: [, nickname] }: Statement): boolean =>
      /^logformat$/i.test(name) && !!nickname && !server.logFormats?.has(nickname.text.toLowerCase());
    reader.runQuietly(
      prune(children, (line) => (isNewFormat(line) ? line : undefined)),
      call,
    );
    if (!findGuard(children)) return;
    reader.afterSiblings(() => {
      if (this.readWhole(reader.siblings).has(module)) return;
      const message = `This block holds a guard, and no block for mod_${module} takes its place, so it is read`;
      warn(call, "module-in-doubt", message, "Keep the lines that you want, without the <IfModule>");
      // The second build skipped the block unless it held a sure guard, so only then may its errors stop a start.
      if (findStatement(children, isGuard)) reader.run(children, call);
      else this.runUsableLines(undefined, call);
    });
  }
}
