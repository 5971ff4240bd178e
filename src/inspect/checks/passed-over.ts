// Lists the lines that `--lenient` passed over, and which of them could change a result.
import type { Loaded } from "../../config/load.ts";
import { formatPosition, formatProblem, PASSED_OVER, type Problem } from "../../config/problem.ts";
import type { Explanation } from "../explain/explain.ts";
import { diagnose, FOLDER_CHECKS } from "./findings.ts";

export interface PassedOver extends Problem {
  readonly couldChangeResult: boolean;
}

/**
 * Returns the lines that were passed over. The "result" is which server gets each request, and the `explained`
 * responses.
 */
export function passedOver(loaded: Loaded, explained: readonly Explanation[] = []): PassedOver[] {
  const { config } = loaded;
  if (!config?.isLenient) return [];
  const bearsOn = ({ affects, vhost, at }: Problem, { server }: Explanation): boolean =>
    at === (server.lines.get("DocumentRoot") ?? config.main.lines.get("DocumentRoot")) ||
    (affects === "response" && (!vhost || vhost === server.at));
  const problems = [...diagnose(loaded, FOLDER_CHECKS), ...explained.flatMap(({ remarks = [] }) => remarks)];
  return distinct(problems.filter(({ code }) => code === PASSED_OVER.code)).map((problem) => ({
    ...problem,
    couldChangeResult: problem.affects === "matching" || explained.some((each) => bearsOn(problem, each)),
  }));
}

export function passedOverInEither(one: Loaded, other: Loaded): PassedOver[] {
  return distinct([...passedOver(one), ...passedOver(other)]);
}

/** Drops repeats, so that a line counts once however often it was read. */
function distinct<Line extends Problem>(lines: readonly Line[]): Line[] {
  const keyOf = (line: Line): string =>
    `${line.vhost ? formatPosition(line.vhost) : ""} ${formatProblem(line)}`;
  return [...new Map(lines.map((line) => [keyOf(line), line])).values()];
}
