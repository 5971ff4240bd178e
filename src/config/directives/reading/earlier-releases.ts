// All that is done so that what an earlier release opened still opens, and still guards what it guarded.
// The first release had the classic modules, and the second the later ones too. Neither had the gained ones.

import { remembered } from "../../../base/remembered.ts";
import type { Globals } from "../../model/config.ts";
import { dialectOf } from "../../model/dialect.ts";
import type { Layer } from "../../model/rules/rules.ts";
import type { Statement } from "../../model/statement.ts";
import { findStatement } from "../../model/statement.ts";
import { DirectiveError, formatPosition, type Problem } from "../../problem.ts";
import { type Call, type Concessions, type ModuleBlock, warn } from "../directive.ts";
import { GAINED_MODULES, LATER_MODULES, modulesAskedFor } from "./modules.ts";
import { findGuard, isVhost, onlyRefuses, prune, skipBlock } from "./skipped-blocks.ts";
import { obstacleToStart } from "./start-obstacles.ts";

/** Names of Apache 1.2's own modules that the first release did not know. */
const NEW_SPELLINGS = /^(core|http|config_log)_module$|^mod_(core|http)\b/i;
const ADDS_SERVERS =
  /^(<virtualhost>|listen|bindaddress|port|serverroot|vhostrules|(load|add)module|clearmodulelist)$/i;
const OLD_REQUIRE = /^(valid-user|user|group)$/i;
const AUTHZ = "authz_core";

/** How a reading departs from the plain one, after what the readings before it found. */
export interface Compromise {
  /** The errors, found too late, of lines that can be skipped. */
  readonly skipped: readonly Problem[];
  /** The modules that are taken to be absent, since the files cannot be read with them. */
  readonly absent: ReadonlySet<string>;
  /** Whether the 1.2 rule sets have `mod_authz_core` from the first line. */
  readonly hasAuthz: boolean;
  /** The errors of the plain reading. Such a reading counts only if it has none. */
  readonly avoided: readonly Problem[];
}

export const NO_COMPROMISE: Compromise = { skipped: [], absent: new Set(), hasAuthz: false, avoided: [] };

/** The state of one reading. */
export class EarlierReleases implements Concessions {
  /** Whether the present line is in a block that the first release skipped, where an error only loses the line. */
  skipsErrors = false;
  private readonly compromise: Compromise;
  private readonly globals: Globals;
  private readonly skipped: ReadonlyMap<string, Problem>;
  private readonly skippable = new Set<string>();
  /** For each list of statements, the modules with a block in it whose every line was honoured. */
  private readonly readWhole = remembered((_: readonly Statement[]) => new Set<string>());
  /** The modules whose blocks some release read the other way, and those of them whose blocks had errors. */
  private readonly turned = new Set<string>();
  private readonly blamed = new Set<string>();
  private isInGainedBlock = false;
  private hasMetRequire = false;
  private hasReadWithoutAuthz = false;

  constructor(compromise: Compromise, globals: Globals) {
    this.compromise = compromise;
    this.globals = globals;
    this.skipped = new Map(compromise.skipped.map((error) => [formatPosition(error.at), error]));
  }

  /** Whether the 1.2 rule sets have `mod_authz_core`, without a `LoadModule`. */
  get hasAuthz(): boolean {
    return this.compromise.hasAuthz || this.hasMetRequire || this.globals.definitions.usesRequire;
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

  /** Throws if the line has to be skipped. */
  checkLine(name: string, [word = ""]: readonly string[], { layer, statement: { at } }: Call): void {
    if (name === "Require" && (this.skipsErrors || !OLD_REQUIRE.test(word))) {
      layer.hasLaterRequire = true;
      this.hasMetRequire ||= !this.skipsErrors;
    }
    if (!this.skipsErrors && !this.isInGainedBlock) return;
    const known = this.skipped.get(formatPosition(at));
    if (known) throw new DirectiveError(known.message, known.fix);
    if (this.skipsErrors) this.skippable.add(formatPosition(at));
    if (this.globals.definitions.listsModules) return;
    if (this.skipsErrors && ADDS_SERVERS.test(name))
      throw new DirectiveError(
        `${name} would change the servers`,
        "Move it out of the <IfModule>, or write VhostRules 2.4",
      );
    const obstacle = obstacleToStart(name, word, this.globals.serverRoot);
    if (obstacle) throw new DirectiveError(obstacle, "Correct the line, or remove it");
  }

  /** Another way to read the files, if this one found that it will not do. */
  nextCompromise(problems: readonly Problem[]): Compromise | undefined {
    const { compromise } = this;
    // The first release knew no such `Require`, so the files were written for the second.
    if (this.hasAuthz && this.hasReadWithoutAuthz) return { ...compromise, hasAuthz: true };
    const errors = problems.filter(({ severity }) => severity === "error");
    if (errors.length === 0) return undefined;
    const late = errors.filter(({ at }) => this.skippable.has(formatPosition(at)));
    if (late.length > 0) return { ...compromise, skipped: [...compromise.skipped, ...late] };

    const avoided = compromise.avoided.length > 0 ? compromise.avoided : errors;
    if (this.hasReadWithoutAuthz) return { ...compromise, hasAuthz: true, avoided };
    // Half of a proxy's lines could leave out its guards, so a module goes with its kin.
    const families = new Set([...(this.blamed.size > 0 ? this.blamed : this.turned)].map(familyOf));
    const dropped = [...this.turned].filter((module) => families.has(familyOf(module)));
    if (dropped.length === 0) return undefined;
    return { ...compromise, absent: new Set([...compromise.absent, ...dropped]), avoided };
  }

  /** The errors that the compromise avoided, as warnings. */
  notes(): Problem[] {
    const { absent, avoided } = this.compromise;
    const names = [...absent].map((module) => `mod_${module}`).join(", ");
    const change = absent.size > 0 ? `as false for ${names}` : `as true for mod_${AUTHZ}`;
    return avoided.map((error) =>
      asWarning(error, `so <IfModule> is read ${change}, as in an earlier release`),
    );
  }

  /** No release had the module here, so its block is read only if that can only refuse more. */
  private withoutModule({ module, written, isNegated }: ModuleBlock, call: Call): void {
    const { children } = call.statement;
    if (isNegated) call.reader.run(children, call);
    else if (module !== "ssl" && onlyRefuses(children, call)) this.runWhatCanBe(undefined, children, call);
    else if (this.compromise.absent.has(module))
      skipBlock(call, `${written} is taken to be absent`, "Correct the line that cannot be used");
    else {
      const fix = `Write VhostRules 2.4, or LoadModule lines for ${module}_module and the others that <IfModule> asks for`;
      skipBlock(call, `No LoadModule names ${written}`, fix);
    }
  }

  /** Of a branch for each Apache, 1.2's is read. A block that stands alone is read too. */
  private withoutAuthz({ isNegated }: ModuleBlock, call: Call): void {
    const { reader, statement } = call;
    const isRead = isNegated || !modulesAskedFor(reader.siblings).has(`!${AUTHZ}`);
    this.hasReadWithoutAuthz ||= isNegated || !isRead;
    if (isNegated) reader.run(statement.children, call);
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

  private keepOtherBranch(call: Call): void {
    const lines = call.statement.children.filter(({ name }) => /^(<?require|<limit)/i.test(name));
    const layer: Layer = {};
    const { skipsErrors } = this;
    this.skipsErrors = true;
    call.reader.runQuietly(lines, { ...call, layer });
    this.skipsErrors = skipsErrors;
    call.layer.otherBranch ??= layer.requirement;
  }

  /** A block for when a module is absent. Its guards hold, unless one for the module was read whole beside it. */
  private skipFallback(module: string, call: Call): void {
    const { reader, statement, server } = call;
    const { children } = statement;
    this.turned.add(module);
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
      reader.run(children, call);
    });
  }

  private runGained(module: string, call: Call): void {
    const { reader, statement } = call;
    const { isInGainedBlock } = this;
    const { errorCount } = reader.problems;
    this.turned.add(module);
    this.isInGainedBlock = true;
    try {
      reader.run(statement.children, call);
    } finally {
      this.isInGainedBlock = isInGainedBlock;
      if (reader.problems.errorCount > errorCount) this.blamed.add(module);
    }
    this.readWhole(reader.siblings).add(module);
  }

  private runWhatCanBe(module: string | undefined, lines: readonly Statement[], call: Call): void {
    const { reader } = call;
    const { skipsErrors } = this;
    const earlier = reader.problems.all.length;
    this.skipsErrors = true;
    try {
      reader.run(lines, call);
    } finally {
      this.skipsErrors = skipsErrors;
    }
    if (!module) return;
    this.turned.add(module);
    if (!reader.problems.all.slice(earlier).some(({ code }) => code === "skipped-line"))
      this.readWhole(reader.siblings).add(module);
  }
}

function familyOf(module: string): string {
  return /^(proxy|lbmethod|slotmem)/.test(module) ? "proxy" : module;
}

function asWarning(error: Problem, result: string): Problem {
  return { ...error, code: "skipped-line", severity: "warning", message: `${error.message}, ${result}` };
}

/** An error, as the warning that its line was skipped. */
export function asSkipped(error: Problem): Problem {
  return asWarning(error, "so this line of an <IfModule> is skipped");
}
