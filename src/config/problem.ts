import { shortPath } from "../base/paths.ts";
import type { Position } from "../base/position.ts";

export type Severity = "error" | "warning" | "note";

export interface Problem {
  readonly code: string;
  readonly severity: Severity;
  readonly at: Position;
  /** What is wrong. */
  readonly message: string;
  /** What to write instead, where that is known. */
  readonly fix?: string;
  /** The `<VirtualHost>` line of the section that was being read. `at` may be in a file that it includes. */
  readonly vhost?: Position;
  /** For a line that a lenient reading passed over: what it could have changed. */
  readonly affects?: Effect | undefined;
}

/** Which server gets a request, or only how that server responds. */
export type Effect = "matching" | "response";

/** Thrown by a directive that cannot accept its arguments. The reader adds the position. */
export class DirectiveError extends Error {
  readonly fix: string | undefined;

  constructor(message: string, fix?: string) {
    super(message);
    this.fix = fix;
  }
}

/** The line may be valid in Apache, but cannot be honoured by vhostd, or on this machine. A lenient reading passes over it. */
export class Unsupported extends DirectiveError {}

/** Thrown, once the reason is recorded, when reading on would be unbounded or meaningless. */
class Abandoned extends Error {}

export const PASSED_OVER = { code: "passed-over", severity: "note" } as const;

const MAX_ERRORS = 1000;

/** Everything that one reading finds, so that it can all be reported in one run. */
export class Problems {
  readonly all: Problem[] = [];
  /** Whether the configuration is only asked about, and never served. */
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

  /** An error that only stands in the way of serving, such as a missing key. A lenient reading goes on. */
  cannotServe(at: Position, message: string, fix?: string, affects?: Effect): void {
    if (this.isLenient) this.add({ ...PASSED_OVER, at, message, fix, affects });
    else this.error(at, message, fix);
  }

  abandon(at: Position, message: string, fix?: string): never {
    this.error(at, message, fix);
    throw new Abandoned();
  }

  /** Reads the inside of a `<VirtualHost>`, so that what is found there can be shown on its server. */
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

/** The `Use` lines that led to a position, from the nearest. */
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

/** The same for two positions only if they are one line, read for one `Use`. */
export function positionKey({ file, line, use }: Position): string {
  return `${line} ${file}${use ? `\n${positionKey(use)}` : ""}`;
}

/** Where a line takes effect: for a macro's, at the outermost `Use`. */
export function whereRead(at: Position): Position {
  return at.use ? whereRead(at.use) : at;
}

/** The cause and the fix, as sentences. */
export function fullMessage({ message, fix }: Problem): string {
  return fix ? `${message}. ${fix}.` : `${message}.`;
}

export function formatProblem(problem: Problem): string {
  return `${formatPosition(problem.at)}: ${fullMessage(problem)}`;
}

/** A user's word inside a message, cut if it is long. */
export function quote(word: string): string {
  // A variable may hold a key's text where its file's name was meant.
  if (word.includes("KEY-----")) return "The text of a key";
  return `"${word.length > 200 ? `${word.slice(0, 200)}…` : word}"`;
}
