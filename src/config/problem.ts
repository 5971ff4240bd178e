import { shortPath } from "../base/paths.ts";
import type { Position } from "../base/position.ts";

export type Severity = "error" | "warning" | "note";

export interface Problem {
  readonly code: string;
  readonly severity: Severity;
  readonly at: Position;
  /** The message says what is wrong. */
  readonly message: string;
  /** The fix says what to write instead, where that is known. */
  readonly fix?: string;
  /** This is the `<VirtualHost>` line that encloses the problem. `at` may be in a file that the vhost includes. */
  readonly vhost?: Position;
  /** Says what a line could have changed, if `--lenient` passed over it. */
  readonly affects?: Effect | undefined;
}

/** A line can change which server gets a request, or only how that server responds. */
export type Effect = "matching" | "response";

/** A directive throws this if it cannot accept its arguments. The reader adds the position. */
export class DirectiveError extends Error {
  readonly fix: string | undefined;

  constructor(message: string, fix?: string) {
    super(message);
    this.fix = fix;
  }
}

/**
 * Reports a line that may be valid in Apache, but that vhostd or this machine cannot honour. `--lenient` passes over
 * it.
 */
export class Unsupported extends DirectiveError {}

/** Ends a reading that would be unbounded or meaningless. The reason has been recorded already. */
class Abandoned extends Error {}

export const PASSED_OVER = { code: "passed-over", severity: "note" } as const;

const MAX_ERRORS = 1000;

/** Collects every problem of one reading, so that all can be reported in one run. */
export class Problems {
  readonly all: Problem[] = [];
  /** Is true under `--lenient`, where the configuration is only inspected and never served. */
  readonly isLenient: boolean;
  errorCount = 0;
  private vhost: Position | undefined = undefined;

  constructor(isLenient = false) {
    this.isLenient = isLenient;
  }

  add(problem: Problem): void {
    this.all.push(this.vhost ? { ...problem, vhost: this.vhost } : problem);
    if (problem.severity === "error" && ++this.errorCount === MAX_ERRORS) {
      this.abandon(problem.at, `Reading stops here, after ${MAX_ERRORS} errors`);
    }
  }

  error(at: Position, message: string, fix?: string): void {
    this.add({ code: "syntax", severity: "error", at, message, fix });
  }

  /** Reports an error that only prevents serving, such as a missing key. Under `--lenient` it is a note. */
  cannotServe(at: Position, message: string, fix?: string, affects?: Effect): void {
    if (this.isLenient) this.add({ ...PASSED_OVER, at, message, fix, affects });
    else this.error(at, message, fix);
  }

  abandon(at: Position, message: string, fix?: string): never {
    this.error(at, message, fix);
    throw new Abandoned();
  }

  /** Reads the inside of a `<VirtualHost>`, and marks the problems found there as belonging to that vhost. */
  inVhost(at: Position, read: () => void): void {
    this.vhost = at;
    try {
      read();
    } finally {
      this.vhost = undefined;
    }
  }

  /** Runs part of a reading, replaces each of its errors with a milder problem, and returns how many there were. */
  soften(read: () => void, replace: (error: Problem) => Problem): number {
    const { all, errorCount } = this;
    const earlier = all.length;
    this.collect(read);
    for (const problem of all.splice(earlier))
      all.push(problem.severity === "error" ? replace(problem) : problem);
    const softened = this.errorCount - errorCount;
    this.errorCount = errorCount;
    return softened;
  }

  /** Runs a reading to its end, or to where it is abandoned. */
  collect(read: () => void): void {
    try {
      read();
    } catch (error) {
      if (!(error instanceof Abandoned)) throw error;
    }
  }
}

/** Returns the `Use` lines that led to a position, the innermost first. */
function usesOf({ use }: Position): Position[] {
  return use ? [use, ...usesOf(use)] : [];
}

function formatLine({ file, line }: Position): string {
  return line > 0 ? `${shortPath(file)}:${line}` : shortPath(file);
}

export function formatPosition(at: Position): string {
  return at.use ? `${formatLine(at)} (Use at ${usesOf(at).map(formatLine).join(", ")})` : formatLine(at);
}

export interface PositionJson {
  readonly file: string;
  readonly line: number | null;
  readonly uses?: readonly { readonly file: string; readonly line: number }[];
}

export function positionJson(at: Position): PositionJson {
  const json = { file: at.file, line: at.line || null };
  return at.use ? { ...json, uses: usesOf(at).map(({ file, line }) => ({ file, line })) } : json;
}

/** Returns a key that two positions share only if they are the same line, reached through the same `Use` lines. */
export function positionKey({ file, line, use }: Position): string {
  return `${line} ${file}${use ? `\n${positionKey(use)}` : ""}`;
}

/** Returns where a line takes effect. For a line in a macro, that is the outermost `Use`. */
export function whereRead(at: Position): Position {
  return at.use ? whereRead(at.use) : at;
}

/** Returns a problem's cause and its fix, as sentences. */
export function fullMessage({ message, fix }: Problem): string {
  return fix ? `${message}. ${fix}.` : `${message}.`;
}

export function formatProblem(problem: Problem): string {
  return `${formatPosition(problem.at)}: ${fullMessage(problem)}`;
}

/** Quotes a user's word for a message, and shortens it if it is long. */
export function quote(word: string): string {
  // A variable may hold a private key where the name of its file was meant, and that must not be printed.
  if (word.includes("KEY-----")) return "The text of a key";
  return `"${word.length > 200 ? `${word.slice(0, 200)}…` : word}"`;
}
