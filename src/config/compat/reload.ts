// A start goes on without a line that an earlier build skipped. A reload need not, since the running configuration
// can stay in force. So a reload is refused if it would lose a line in that way.
import { Failure } from "../../base/errors.ts";
import type { Statement } from "../model/statement.ts";
import { formatProblem, type Problem } from "../problem.ts";

/** Records what became of the lines that a reading may skip with only a warning. */
export class OptionalLines {
  /** Holds the file and the text of each such line that took effect. */
  readonly used = new Set<string>();
  /** Holds the warnings about whole blocks that were skipped, whatever their codes. */
  readonly skippedBlocks: Problem[] = [];

  noteUsed({ name, rest, at }: Statement): void {
    this.used.add(`${at.file}\n${name} ${rest.trim()}`);
  }
}

/** This is the part of a loaded configuration that the next reload is compared with. */
export interface LineUse {
  readonly problems: readonly Problem[];
  readonly optionalLines?: OptionalLines;
}

/** Returns the warnings of skipped lines, by keys that stay the same when lines move within their file. */
function skipsOf({ problems, optionalLines }: LineUse): Map<string, Problem> {
  const skips = new Map<string, Problem>();
  const counts = new Map<string, number>();
  const blocks = new Set(optionalLines?.skippedBlocks);
  for (const problem of problems) {
    if (problem.code !== "skipped-line" && !blocks.has(problem)) continue;
    const key = `${problem.at.file}\n${problem.message.replace(/(line |:)\d+/g, "")}`;
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    skips.set(`${count} ${key}`, problem);
  }
  return skips;
}

/** Throws if `next` skips a line that `running` did not, and lacks a line that `running` uses. */
export function refuseLostLines(running: LineUse, next: LineUse): void {
  const known = skipsOf(running);
  const skips = [...skipsOf(next)].flatMap(([key, problem]) =>
    known.has(key) ? [] : formatProblem(problem),
  );
  const isLost = (line: string): boolean => !next.optionalLines?.used.has(line);
  if (skips.length === 0 || ![...(running.optionalLines?.used ?? [])].some(isLost)) return;
  const verdict =
    "The running configuration would lose lines that it uses. Correct or remove the lines above.";
  throw new Failure([...skips, verdict].join("\n"));
}
