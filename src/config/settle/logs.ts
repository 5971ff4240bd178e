import type { AccessLog } from "../model/config.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import { BUILT_IN_FORMATS, COMMON_FORMAT, type LogFormat } from "../model/log-format.ts";
import { type Problems, quote } from "../problem.ts";

/**
 * Returns a server's own logs, or else the main server's, with every `GlobalLog`. Returns undefined if it has no line
 * about logs.
 */
export function ownAccessLogs(own: ServerDraft, main: ServerDraft): AccessLog[] | undefined {
  if (own.logs.length === 0 && own.defaultLogFormat === undefined) return undefined;
  const fallback = (own.defaultLogFormat ?? main.defaultLogFormat)?.format ?? COMMON_FORMAT;
  const formatted = (logs: ServerDraft["logs"], server: ServerDraft): AccessLog[] =>
    logs.map((log) => ({
      ...log,
      format: findFormat(log.format ?? fallback, server, main) ?? COMMON_FORMAT,
    }));
  const global = main.logs.filter(({ isGlobal }) => isGlobal);
  const others = (own.logs.length > 0 ? own.logs : main.logs).filter(({ isGlobal }) => !isGlobal);
  return [...formatted(others, own), ...formatted(global, main)];
}

function findFormat(format: LogFormat | string, own: ServerDraft, main: ServerDraft): LogFormat | undefined {
  if (typeof format !== "string") return format;
  return own.logFormats?.get(format) ?? main.logFormats?.get(format) ?? BUILT_IN_FORMATS.get(format);
}

/** Reports the log formats' nicknames that are never defined. One may be defined below its use, so this runs last. */
export function checkNicknames({ main, vhosts }: Draft, problems: Problems): void {
  for (const server of [main, ...vhosts]) {
    const uses = server.logs.map(({ format, target }) => ({ format, at: target.at ?? server.at }));
    for (const { format, at } of server.defaultLogFormat ? [...uses, server.defaultLogFormat] : uses) {
      if (typeof format !== "string" || findFormat(format, server, main)) continue;
      problems.error(
        at,
        `No log format is named ${quote(format)}`,
        "Write common, combined or json, or define it with LogFormat",
      );
    }
  }
}
