import { hostname } from "node:os";
import { format } from "node:util";
import { type Bytes, toBytes } from "../base/bytes.ts";
import type { LogLevel } from "../config/model/rules/log-level.ts";
import { formatPosition, fullMessage, type Problem } from "../config/problem.ts";
import type { Batch } from "./batches.ts";

/** The numbers are pino's, as is the shape of a JSON record, so that its tools read our logs. */
export const LEVELS = { trace: 10, debug: 20, info: 30, warn: 40, error: 50, fatal: 60 } as const;

export type Fields = Readonly<Record<string | symbol, unknown>>;

/** Turns a record into whole lines. */
export type Layout = (level: LogLevel, fields: Fields, message: string) => Bytes;

/** Perhaps some fields, then a message as `util.format` takes it. */
type Log = (first: object | string, ...rest: unknown[]) => void;

export type Logger = Readonly<Record<LogLevel, Log>> & { isLevelEnabled(level: LogLevel): boolean };

const PROCESS = `"pid":${process.pid},"hostname":${JSON.stringify(hostname())}`;

function plainError(error: Error): object {
  return Object.assign({ type: error.constructor.name, message: error.message, stack: error.stack }, error);
}

export const jsonLayout: Layout = (level, fields, message) => {
  const own = JSON.stringify(
    fields.err instanceof Error ? { ...fields, err: plainError(fields.err) } : fields,
  );
  const middle = own === "{}" ? "" : `${own.slice(1, -1)},`;
  return toBytes(
    `{"level":${LEVELS[level]},"time":${Date.now()},${PROCESS},${middle}"msg":${JSON.stringify(message)}}\n`,
  );
};

export function createLogger(batch: Pick<Batch, "add">, lowest: LogLevel, layout = jsonLayout): Logger {
  const isLevelEnabled = (level: LogLevel): boolean => LEVELS[level] >= LEVELS[lowest];
  const at =
    (level: LogLevel): Log =>
    (first, ...rest) => {
      if (!isLevelEnabled(level)) return;
      if (typeof first === "string") batch.add(layout(level, {}, format(first, ...rest)));
      else batch.add(layout(level, first as Fields, format(...rest)));
    };
  return {
    trace: at("trace"),
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    fatal: at("fatal"),
    isLevelEnabled,
  };
}

const SEVERITIES = { error: "error", warning: "warn", note: "info" } as const;

export function logProblem(logger: Logger, problem: Problem): void {
  const { code, at, severity } = problem;
  logger[SEVERITIES[severity]](
    { code, file: at.file, line: at.line },
    `${formatPosition(at)}: ${fullMessage(problem)}`,
  );
}
