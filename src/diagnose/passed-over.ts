// What a lenient reading left out, and which of that could change a result.
import type { Loaded } from "../config/load.ts";
import type { Server } from "../config/model/config.ts";
import { formatProblem, PASSED_OVER, type Problem } from "../config/problem.ts";
import { diagnose, FOLDER_CHECKS } from "./findings.ts";

export interface PassedOver extends Problem {
  readonly couldChangeResult: boolean;
}

/** The result is which server gets each request. With `responder`, it is also how that server responds. */
export function passedOver(loaded: Loaded, responder?: Server): PassedOver[] {
  if (!loaded.config?.isLenient) return [];
  const rootLine = responder?.lines.get("DocumentRoot") ?? loaded.config.main.lines.get("DocumentRoot");
  const changesResponse = ({ affects, vhost, at }: Problem): boolean =>
    at === rootLine || (affects === "response" && (!vhost || vhost === responder?.at));
  return diagnose(loaded, FOLDER_CHECKS)
    .filter(({ code }) => code === PASSED_OVER.code)
    .map((problem) => ({
      ...problem,
      couldChangeResult:
        problem.affects === "matching" || (responder !== undefined && changesResponse(problem)),
    }));
}

/** A line that both configurations have counts once. */
export function passedOverInEither(one: Loaded, other: Loaded): PassedOver[] {
  const lines = [...passedOver(one), ...passedOver(other)];
  return [...new Map(lines.map((line) => [formatProblem(line), line])).values()];
}
