import { CONNECTION_DEFAULTS } from "../directives/connections.ts";
import { type AccessLog, type Globals, type Server, STANDARD_ERROR } from "../model/config.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import { BUILT_IN_FORMATS, COMMON_FORMAT, type LogFormat } from "../model/log-format.ts";
import { defaultRules, mergeRules } from "../model/rules.ts";
import { mergeLists, NO_LISTS, siteDefaults } from "../model/site.ts";
import { type Problems, quote } from "../problem.ts";

export type Inherited = Pick<Server, "settings" | "lists" | "lookupDefaults" | "accessLogs">;

/** What the main server itself inherits. */
export function defaults({ serverRoot, vhostRules }: Globals): Inherited {
  return {
    settings: {
      ...CONNECTION_DEFAULTS,
      ...siteDefaults(serverRoot),
      urlScheme: "http",
      errorLog: { name: STANDARD_ERROR },
      logLevel: "info",
    },
    lists: NO_LISTS,
    lookupDefaults: defaultRules(vhostRules),
    accessLogs: [],
  };
}

function isEmpty(object: object): boolean {
  for (const _ in object) return false;
  return true;
}

/** Lays a server's own lines over its base. What it leaves alone is shared, not copied. */
export function inherit(base: Inherited, own: ServerDraft, main: ServerDraft): Inherited {
  const hasOwnLogs = own.logs.length > 0 || own.defaultLogFormat !== undefined;
  return {
    settings: { ...base.settings, ...own.settings },
    lists: isEmpty(own.lists) ? base.lists : mergeLists(base.lists, own.lists),
    lookupDefaults: isEmpty(own.layer) ? base.lookupDefaults : mergeRules(base.lookupDefaults, own.layer),
    accessLogs: hasOwnLogs ? accessLogs(own, main) : base.accessLogs,
  };
}

function accessLogs(own: ServerDraft, main: ServerDraft): AccessLog[] {
  const fallback = (own.defaultLogFormat ?? main.defaultLogFormat)?.format ?? COMMON_FORMAT;
  return (own.logs.length > 0 ? own.logs : main.logs).map((log) => ({
    ...log,
    format: findFormat(log.format ?? fallback, own, main) ?? COMMON_FORMAT,
  }));
}

function findFormat(format: LogFormat | string, own: ServerDraft, main: ServerDraft): LogFormat | undefined {
  if (typeof format !== "string") return format;
  return own.logFormats?.get(format) ?? main.logFormats?.get(format) ?? BUILT_IN_FORMATS.get(format);
}

/** A nickname may be defined below its use, so it can be checked only after the last line. */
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
