import { joined } from "../../../base/collections.ts";
import type { Feature } from "./feature.ts";

export type LogLevel = "trace" | "debug" | "info" | "warn" | "error" | "fatal";

/** One word of a `LogLevel` line. */
export interface LogLevelLine {
  /** Such as `rewrite`. Without one, the level is every module's, whatever came before. */
  readonly module: string | undefined;
  readonly level: LogLevel;
}

/** The line that sets a module's level, if any does. The last that applies wins. */
export function lineFor(lines: readonly LogLevelLine[], module: string): LogLevelLine | undefined {
  return lines.findLast((line) => line.module === undefined || line.module === module);
}

export const logLevel: Feature<{ logLevels: LogLevelLine[] }> = {
  defaults: { logLevels: [] },
  merge: (base, layer) => ({ logLevels: joined(base.logLevels, layer.logLevels) }),
};
