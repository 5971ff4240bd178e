// When files that a release opened give errors today, they are read again, more as that release read them.
import { formatPosition, type Problem } from "../problem.ts";

/** Stands among the modules for the directives that `<IfDirective>` and `<IfSection>` did not find before. */
export const NEWER_DIRECTIVES = "newer directives";

/** How a reading departs from the plain one, after what the readings before it found. */
export interface CompatMode {
  /** The errors, found too late, of lines that can be skipped. */
  readonly skipped: readonly Problem[];
  /** The modules that are taken to be absent, since the files cannot be read with them. */
  readonly absent: ReadonlySet<string>;
  /** Whether the 1.2 rule sets have `mod_authz_core` from the first line. */
  readonly hasAuthz: boolean;
  /** The errors of the plain reading. Such a reading counts only if it has none. */
  readonly avoided: readonly Problem[];
}

export const NO_COMPROMISE: CompatMode = { skipped: [], absent: new Set(), hasAuthz: false, avoided: [] };

/** What one reading met that a release read otherwise. */
export class CompatFindings {
  /** By `formatPosition`, the lines that are to be skipped if they turn out to be errors. */
  readonly skippable = new Set<string>();
  /** The modules whose blocks some release read the other way, and those of them whose blocks had errors. */
  readonly turned = new Set<string>();
  readonly blamed = new Set<string>();
  hasReadWithoutAuthz = false;
  /** Whether a `Require` of 2.4's kind stands where a classic release would refuse it. */
  hasMetRequire = false;
}

/** Another way to read the files, if this one found that it will not do. */
export function nextCompromise(
  compromise: CompatMode,
  { skippable, turned, blamed, hasReadWithoutAuthz, hasMetRequire }: CompatFindings,
  problems: readonly Problem[],
): CompatMode | undefined {
  if (hasMetRequire && hasReadWithoutAuthz) return { ...compromise, hasAuthz: true };
  const errors = problems.filter(({ severity }) => severity === "error");
  if (errors.length === 0) return undefined;
  const skipped = new Set(compromise.skipped.map(({ at }) => formatPosition(at)));
  const late = errors.filter(
    ({ at }) => skippable.has(formatPosition(at)) && !skipped.has(formatPosition(at)),
  );
  if (late.length > 0) return { ...compromise, skipped: [...compromise.skipped, ...late] };

  const avoided = compromise.avoided.length > 0 ? compromise.avoided : errors;
  if (hasReadWithoutAuthz) return { ...compromise, hasAuthz: true, avoided };
  const families = new Set([...(blamed.size > 0 ? blamed : turned)].map(familyOf));
  const dropped = [...turned].filter((module) => families.has(familyOf(module)));
  if (dropped.length === 0) return undefined;
  return { ...compromise, absent: new Set([...compromise.absent, ...dropped]), avoided };
}

/** Half of a proxy's lines could leave out its guards, so a module goes with its kin. */
function familyOf(module: string): string {
  return /^(proxy|lbmethod|slotmem)/.test(module) ? "proxy" : module;
}

/** The errors that a compromise avoided, as warnings. */
export function notesOn({ absent, avoided }: CompatMode): Problem[] {
  const names = [...absent].map((module) => (module === NEWER_DIRECTIVES ? module : `mod_${module}`));
  const change = absent.size > 0 ? `without ${names.join(", ")}` : "with mod_authz_core";
  return avoided.map((error) =>
    asWarning(error, `so the conditions are read ${change}, as in an earlier release`),
  );
}

/** An error, as the warning that its line was skipped. */
export function asSkipped(error: Problem): Problem {
  return asWarning(error, "so this line of an <IfModule> is skipped");
}

function asWarning(error: Problem, result: string): Problem {
  return { ...error, code: "skipped-line", severity: "warning", message: `${error.message}, ${result}` };
}
