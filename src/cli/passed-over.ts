// Reports the lines that `--lenient` passed over, at the end of a command's output.
import { formatPosition, positionJson } from "../config/problem.ts";
import type { PassedOver } from "../inspect/checks/passed-over.ts";
import { labelled, type Paint } from "./output.ts";

const MAX_NAMED = 10;

/** Returns the `passedOver` field of a command's JSON, or no field without `--lenient`. */
export function passedOverJson(lines: readonly PassedOver[], isLenient: boolean | undefined): object {
  if (!isLenient) return {};
  const passedOver = lines.map(({ at, message, couldChangeResult }) => ({
    ...positionJson(at),
    message: `${message}.`,
    couldChangeResult,
  }));
  return { passedOver };
}

export function passedOverText(lines: readonly PassedOver[], paint: Paint): string[] {
  if (lines.length === 0) return [];
  const doubts = lines.filter(({ couldChangeResult }) => couldChangeResult);
  const count = lines.length === 1 ? "1 line was" : `${lines.length} lines were`;
  const heading = `${count} passed over, which vhostd -t --lenient lists.`;
  if (doubts.length === 0) return ["", paint(`${heading} None bears on this result.`, "dim")];
  const rest = doubts.length - MAX_NAMED;
  return [
    "",
    paint(`${heading} ${doubts.length} could change this result:`, "yellow"),
    ...doubts
      .slice(0, MAX_NAMED)
      .flatMap(({ at, message }) => labelled(paint, "  ", `${formatPosition(at)}: ${message}.`)),
    ...(rest > 0 ? [`  and ${rest} more, which --json names`] : []),
  ];
}
