import { joined } from "../../../base/collections.ts";
import type { Feature } from "./feature.ts";

export type LogLevel = "trace" | "debug" | "info" | "warn" | "error" | "fatal";

/** Describes one word of a `LogLevel` line. */
export interface LogLevelLine {
  /**
   * The module has a name such as `rewrite`. Without one, the level applies to every module and overrules earlier
   * words.
   */
  readonly module: string | undefined;
  readonly level: LogLevel;
}

/** Returns the last line that sets a module's level, if there is one. */
export function lineFor(lines: readonly LogLevelLine[], module: string): LogLevelLine | undefined {
  return lines.findLast((line) => line.module === undefined || line.module === module);
}

export const logLevel: Feature<{ logLevels: LogLevelLine[] }> = {
  defaults: { logLevels: [] },
  merge: (base, layer) => ({ logLevels: joined(base.logLevels, layer.logLevels) }),
};
