import { type Logger, pino } from "pino";
import { toBytes } from "../base/bytes.ts";
import type { LogLevel } from "../config/model/rules/log-level.ts";
import { formatPosition, fullMessage, type Problem } from "../config/problem.ts";
import type { Batch } from "./batches.ts";

export type { Logger };

export function createLogger(batch: Pick<Batch, "add">, level: LogLevel): Logger {
  return pino({ level }, { write: (line) => batch.add(toBytes(line)) });
}

const LEVELS = { error: "error", warning: "warn", note: "info" } as const;

export function logProblem(logger: Logger, problem: Problem): void {
  const { code, at, severity } = problem;
  logger[LEVELS[severity]](
    { code, file: at.file, line: at.line },
    `${formatPosition(at)}: ${fullMessage(problem)}`,
  );
}
