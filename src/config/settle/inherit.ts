import { join } from "node:path";
import { toBytes } from "../../base/bytes.ts";
import { CONNECTION_DEFAULTS } from "../directives/connections.ts";
import { type AccessLog, type Server, STANDARD_ERROR } from "../model/config.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import { BUILT_IN_FORMATS, COMMON_FORMAT, type LogFormat } from "../model/log-format.ts";
import { DEFAULT_RULES, joined, mergeRules } from "../model/rules.ts";
import { type Problems, quote } from "../problem.ts";

export type Inherited = Pick<Server, "settings" | "lists" | "lookupDefaults" | "accessLogs">;

/** What the main server itself inherits. */
export function defaults(serverRoot: string): Inherited {
  return {
    settings: {
      ...CONNECTION_DEFAULTS,
      documentRoot: toBytes(join(serverRoot, "htdocs")),
      serverAdmin: undefined,
      urlScheme: "http",
      accessFileNames: [".htaccess"],
      userDirs: [],
      errorLog: { name: STANDARD_ERROR },
      logLevel: "info",
    },
    lists: {
      aliases: [],
      redirects: [],
      directories: [],
      disabledUsers: [],
      locations: [],
      browserMatches: [],
    },
    lookupDefaults: DEFAULT_RULES,
    accessLogs: [],
  };
}

function isEmpty(object: object): boolean {
  for (const _ in object) return false;
  return true;
}

/** Lays a server's own lines over its base. What it leaves alone is shared, not copied. */
export function inherit(base: Inherited, own: ServerDraft, main: ServerDraft): Inherited {
  const { aliases, redirects, directories, disabledUsers, locations, browserMatches } = own.lists;
  const hasOwnLogs = own.logs.length > 0 || own.defaultLogFormat !== undefined;
  return {
    settings: { ...base.settings, ...own.settings },
    lists: isEmpty(own.lists)
      ? base.lists
      : {
          // The first alias or redirect to match wins, while the last section to match does.
          aliases: joined(aliases, base.lists.aliases),
          redirects: joined(redirects, base.lists.redirects),
          directories: directories ? [...base.lists.directories, directories] : base.lists.directories,
          disabledUsers: joined(base.lists.disabledUsers, disabledUsers),
          locations: joined(base.lists.locations, locations),
          browserMatches: joined(base.lists.browserMatches, browserMatches),
        },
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
