export type LogLevel = "trace" | "debug" | "info" | "warn" | "error" | "fatal";

/** One word of a `LogLevel` line. */
export interface LogLevelLine {
  /** Such as `rewrite`. Without one, the level is every module's, whatever came before. */
  readonly module: string | undefined;
  readonly level: LogLevel;
}

/** The level that the lines give a module, if they give it one. The last that applies wins. */
export function levelOf(lines: readonly LogLevelLine[], module: string): LogLevel | undefined {
  return lines.findLast((line) => line.module === undefined || line.module === module)?.level;
}
