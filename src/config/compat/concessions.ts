// All that is done so that what an earlier release opened still opens, and still guards what it guarded.
// A classic release has only `CLASSIC_MODULES`, and a later one `LATER_MODULES` too. Neither has `GAINED_MODULES`.
import { remembered } from "../../base/remembered.ts";
import { type Call, type CompatReader, type ModuleBlock, warn } from "../directives/directive.ts";
import { GAINED_MODULES, LATER_MODULES, modulesAskedFor } from "../directives/reading/modules.ts";
import {
  findGuard,
  isGuard,
  isVhost,
  keepRefusals,
  onlyRefuses,
  prune,
  skipBlock,
} from "../directives/reading/skipped-blocks.ts";
import type { Globals } from "../model/config.ts";
import { dialectOf } from "../model/dialect.ts";
import type { Layer } from "../model/rules/rules.ts";
import { findStatement, type Statement } from "../model/statement.ts";
import { DirectiveError, formatPosition, type Problem } from "../problem.ts";
import { CompatFindings, type CompatMode, NEWER_DIRECTIVES } from "./compromise.ts";
import { isNewerDirective, refuseNewServers, refuseObstacleToStart } from "./lines.ts";

/** Names of Apache 1.2's own modules that a classic release does not know. */
const NEW_SPELLINGS = /^(core|http|config_log)_module$|^mod_(core|http)\b/i;
const OLD_REQUIRE = /^(valid-user|user|group)$/i;
const CLIENT_LINES = new Set(["order", "allow", "deny"]);
const AUTHZ = "authz_core";

/** The state of one reading. */
export class EarlierReleases implements CompatReader {
  /** Whether the present line is in a block that a classic release skips, where an error only loses the line. */
  skipsErrors = false;
  readonly met = new CompatFindings();
  private readonly compromise: CompatMode;
  private readonly globals: Globals;
  private readonly skipped: ReadonlyMap<string, Problem>;
  /** For each list of statements, the modules with a block in it whose every line was honoured. */
  private readonly readWhole = remembered((_: readonly Statement[]) => new Set<string>());
  private isInGainedBlock = false;
  private isInOldBranch = false;

  constructor(compromise: CompatMode, globals: Globals) {
    this.compromise = compromise;
    this.globals = globals;
    this.skipped = new Map(compromise.skipped.map((error) => [formatPosition(error.at), error]));
  }

  /** Whether the 1.2 rule sets have `mod_authz_core`, without a `LoadModule`. */
  get hasAuthz(): boolean {
    return this.compromise.hasAuthz || this.met.hasMetRequire || this.globals.definitions.usesRequire;
  }

  takeBlock(block: ModuleBlock, call: Call): boolean {
    const { module, written } = block;
    const { modules, listsModules } = this.globals.definitions;
    const isOld = dialectOf(this.globals).predatesLaterModules;
    const isGained = GAINED_MODULES.has(module) && !listsModules && !modules.has(module);
    const isLater = isOld && (LATER_MODULES.has(module) || NEW_SPELLINGS.test(written));
    if (!block.isThere || !(isGained || isLater)) return false;

    const waits = isGained ? isOld : module === "ssl" && !modules.has(module);
    if (waits || this.compromise.absent.has(module)) this.withoutModule(block, call);
    else if (module === AUTHZ && !this.hasAuthz && !modules.has(module)) this.withoutAuthz(block, call);
    else if (block.isNegated && listsModules) return false;
    else if (block.isNegated) this.skipFallback(module, call);
    else if (isGained) this.runGained(module, call);
    else if (module === "ssl") return false;
    else this.runWhatCanBe(module, call.statement.children, call);
    return true;
  }

  hides(directive: string): boolean {
    if (!isNewerDirective(directive)) return false;
    if (this.compromise.absent.has(NEWER_DIRECTIVES)) return true;
    this.met.turned.add(NEWER_DIRECTIVES);
    return false;
  }

  /** Throws if the line has to be skipped. */
  checkLine(name: string, [word = ""]: readonly string[], { layer, statement: { at } }: Call): void {
    if (name === "Require" && (this.skipsErrors || !OLD_REQUIRE.test(word))) {
      layer.hasLaterRequire = true;
      if (!this.skipsErrors) this.met.hasMetRequire = layer.hasBareRequire = true;
    }
    if (CLIENT_LINES.has(name)) layer.isOldBranch = this.isInOldBranch && layer.isOldBranch !== false;
    if (!this.skipsErrors && !this.isInGainedBlock) return;
    const known = this.skipped.get(formatPosition(at));
    if (known) throw new DirectiveError(known.message, known.fix);
    if (this.skipsErrors) this.met.skippable.add(formatPosition(at));
    if (this.globals.definitions.listsModules) return;
    if (this.skipsErrors) refuseNewServers(name);
    refuseObstacleToStart(name, word, this.globals.serverRoot);
  }

  /** No release had the module here, so its block is read only if that can only refuse more. */
  private withoutModule({ module, written, isNegated }: ModuleBlock, call: Call): void {
    const { children } = call.statement;
    if (isNegated) call.reader.run(children, call);
    else if (module !== "ssl" && onlyRefuses(children, call)) this.runWhatCanBe(undefined, children, call);
    else {
      const kept = module === "ssl" ? [] : keepRefusals(call);
      const fix = `Write VhostRules 2.4, or LoadModule lines for ${module}_module and the others that <IfModule> asks for`;
      if (this.compromise.absent.has(module))
        skipBlock(call, `${written} is taken to be absent`, "Correct the line that cannot be used", kept);
      else skipBlock(call, `No LoadModule names ${written}`, fix, kept);
    }
  }

  /** Of a branch for each Apache, 1.2's is read. A block that stands alone is read too. */
  private withoutAuthz({ isNegated }: ModuleBlock, call: Call): void {
    const { reader, statement } = call;
    const isRead = isNegated || !modulesAskedFor(reader.siblings).has(`!${AUTHZ}`);
    this.met.hasReadWithoutAuthz ||= isNegated || !isRead;
    if (isNegated) this.runOldBranch(call);
    else if (isRead) this.runWhatCanBe(AUTHZ, statement.children, call);
    else this.keepOtherBranch(call);
    if (statement.children.length === 0) return;
    const reason = isNegated
      ? "is read, since Apache 1.2 has no mod_authz_core"
      : isRead
        ? "is read, since no <IfModule !mod_authz_core.c> stands beside it"
        : "is skipped, and the <IfModule !mod_authz_core.c> beside it is read";
    const fix = "Keep the lines that you want, without the <IfModule>, or write VhostRules 2.4";
    warn(call, "module-in-doubt", `Under the 1.2 rules this block ${reason}`, fix);
  }

  private runOldBranch(call: Call): void {
    const { isInOldBranch } = this;
    this.isInOldBranch = modulesAskedFor(call.reader.siblings).has(AUTHZ);
    try {
      call.reader.run(call.statement.children, call);
    } finally {
      this.isInOldBranch = isInOldBranch;
    }
  }

  /** Keeps the `Require` lines of 2.4's branch, for where 1.2's cannot take their place. */
  private keepOtherBranch(call: Call): void {
    const lines = call.statement.children.filter(({ name }) => /^(<?require|<limit)/i.test(name));
    const layer: Layer = {};
    this.skippingErrors(() => call.reader.runQuietly(lines, { ...call, layer }));
    call.layer.otherBranch ??= layer.requirement;
  }

  private skippingErrors(read: () => void): void {
    const { skipsErrors } = this;
    this.skipsErrors = true;
    try {
      read();
    } finally {
      this.skipsErrors = skipsErrors;
    }
  }

  /** A block for when a module is absent. Its guards hold, unless one for the module was read whole beside it. */
  private skipFallback(module: string, call: Call): void {
    const { reader, statement, server } = call;
    const { children } = statement;
    this.met.turned.add(module);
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
      // A later release reads the block, strictly, only if it holds one of these.
      if (findStatement(children, isGuard)) reader.run(children, call);
      else this.runWhatCanBe(undefined, children, call);
    });
  }

  private runGained(module: string, call: Call): void {
    const { reader, statement } = call;
    const { isInGainedBlock } = this;
    const { errorCount } = reader.problems;
    this.met.turned.add(module);
    this.isInGainedBlock = true;
    try {
      reader.run(statement.children, call);
    } finally {
      this.isInGainedBlock = isInGainedBlock;
      if (reader.problems.errorCount > errorCount) this.met.blamed.add(module);
    }
    this.readWhole(reader.siblings).add(module);
  }

  private runWhatCanBe(module: string | undefined, lines: readonly Statement[], call: Call): void {
    const { reader } = call;
    const earlier = reader.problems.all.length;
    this.skippingErrors(() => reader.run(lines, call));
    if (!module) return;
    this.met.turned.add(module);
    if (!reader.problems.all.slice(earlier).some(({ code }) => code === "skipped-line"))
      this.readWhole(reader.siblings).add(module);
  }
}
