// A file that an earlier build accepted can have errors today, in blocks which that build skipped. It is then read
// again, in a mode that is closer to that build's, until a reading has no errors or no mode is left.
import { formatPosition, type Problem } from "../problem.ts";
import { familyOf } from "./modules.ts";

/** The directives that are new to `<IfDirective>` and `<IfSection>` are treated as one module of this name. */
export const NEWER_DIRECTIVES = "newer directives";

/** A mode says how a reading differs from the normal one. */
export interface CompatMode {
  /** The lines of these errors are skipped. The errors showed only after every file had been read. */
  readonly skipped: readonly Problem[];
  /** These modules count as absent, because the files cannot be read with them. */
  readonly absent: ReadonlySet<string>;
  /** If true, the 1.2 rule sets have `mod_authz_core` from the first line. */
  readonly hasAuthz: boolean;
  /** These are the normal reading's errors, which become warnings if this mode has none. */
  readonly avoided: readonly Problem[];
}

export const NORMAL_MODE: CompatMode = { skipped: [], absent: new Set(), hasAuthz: false, avoided: [] };

/** Records where one reading differed from an earlier build's, so that the next mode can be chosen. */
export class CompatFindings {
  /** The lines at these positions may be skipped if they turn out to be errors. */
  readonly skippable = new Set<string>();
  /** These modules were present for an `<IfModule>`, where an earlier build had them absent. */
  readonly newlyPresent = new Set<string>();
  /** A block for each of these modules had an error. */
  readonly withErrors = new Set<string>();
  /** Tells whether a block was read or skipped because `mod_authz_core` counted as absent. */
  hasReadWithoutAuthz = false;
  /** Tells whether a `Require` that only Apache 2.4 has stands outside the blocks that the first build skipped. */
  hasModernRequire = false;
}

/** Returns the mode in which to read the files again, or undefined if this reading is the last. */
export function nextMode(
  mode: CompatMode,
  { skippable, newlyPresent, withErrors, hasReadWithoutAuthz, hasModernRequire }: CompatFindings,
  problems: readonly Problem[],
): CompatMode | undefined {
  if (hasModernRequire && hasReadWithoutAuthz) return { ...mode, hasAuthz: true };
  const errors = problems.filter(({ severity }) => severity === "error");
  if (errors.length === 0) return undefined;
  const skipped = new Set(mode.skipped.map(({ at }) => formatPosition(at)));
  const late = errors.filter(
    ({ at }) => skippable.has(formatPosition(at)) && !skipped.has(formatPosition(at)),
  );
  if (late.length > 0) return { ...mode, skipped: [...mode.skipped, ...late] };

  const avoided = mode.avoided.length > 0 ? mode.avoided : errors;
  if (hasReadWithoutAuthz) return { ...mode, hasAuthz: true, avoided };
  const families = new Set([...(withErrors.size > 0 ? withErrors : newlyPresent)].map(familyOf));
  const dropped = [...newlyPresent].filter((module) => families.has(familyOf(module)));
  if (dropped.length === 0) return undefined;
  return { ...mode, absent: new Set([...mode.absent, ...dropped]), avoided };
}

/** Returns the errors that a mode avoided, as warnings. */
export function warningsOf({ absent, avoided }: CompatMode): Problem[] {
  const names = [...absent].map((module) => (module === NEWER_DIRECTIVES ? module : `mod_${module}`));
  const change = absent.size > 0 ? `without ${names.join(", ")}` : "with mod_authz_core";
  return avoided.map((error) => asWarning(error, `so the configuration is read ${change}, as 0.1.0 read it`));
}

/** Turns an error into the warning that its line was skipped. */
export function asSkipped(error: Problem): Problem {
  return asWarning(error, "so this line of an <IfModule> is skipped");
}

function asWarning(error: Problem, result: string): Problem {
  return { ...error, code: "skipped-line", severity: "warning", message: `${error.message}, ${result}` };
}
