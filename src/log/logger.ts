// Every record of the error log, and of a JSON access log, is written through pino.
import pino from "pino";
import { type Bytes, toBytes } from "../base/bytes.ts";
import type { LogLevel } from "../config/model/rules/log-level.ts";
import { formatPosition, fullMessage, type Problem } from "../config/problem.ts";

/** The part of a pino logger that the server uses. */
export type Logger = Pick<pino.Logger, LogLevel | "isLevelEnabled">;

export type LogFields = Readonly<Record<string | symbol, unknown>>;

/** Writes a record as lines of text, for a log that is not JSON. */
export type Layout = (level: LogLevel, fields: LogFields, message: string) => Bytes;

/** Returns the logger for the log of a given name. A program that embeds the server can return its own. */
export type OpenLogger = (target: string, level: LogLevel, layout?: Layout) => Logger;

/** Returns a logger that adds its records to a batch: as JSON, unless it is given a layout. */
export function createLogger(batch: { add(line: Bytes): void }, level: LogLevel, layout?: Layout): Logger {
  if (!layout) return pino({ level }, { write: (json) => batch.add(toBytes(json)) });
  // Before each write, pino puts the parts of the record on a destination that has this symbol.
  const destination = {
    [pino.symbols.needsMetadataGsym]: true,
    write(this: { lastLevel: number; lastObj: LogFields; lastMsg: string }) {
      batch.add(layout(levelName(this.lastLevel) as LogLevel, this.lastObj, this.lastMsg));
    },
  };
  return pino({ level }, destination);
}

/** Returns the name of the `level` number in a JSON record. */
export function levelName(number: number): string | undefined {
  return pino.levels.labels[number];
}

const SEVERITIES = { error: "error", warning: "warn", note: "info" } as const;

export function logProblem(logger: Logger, problem: Problem): void {
  const { code, at, severity } = problem;
  logger[SEVERITIES[severity]](
    { code, file: at.file, line: at.line },
    `${formatPosition(at)}: ${fullMessage(problem)}`,
  );
}
