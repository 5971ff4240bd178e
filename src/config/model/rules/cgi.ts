import type { ResourceLimit } from "../../../backend/cgi/command.ts";
import type { Position } from "../../../base/position.ts";
import type { Feature } from "./feature.ts";

export const CGI_HANDLER_NAME = "cgi-script";

/** Returns whether a handler's name or a media type is one that makes a file a CGI script. */
export function isCgiName(name: string): boolean {
  return /^(cgi-script|application\/x-httpd-cgi)$/i.test(name);
}

export interface CgiRules {
  /** This is `CGIPassAuth On`, which holds for every kind of script. */
  passesAuthorization: boolean;
  /** This is `CGIVar REQUEST_URI current-uri`, which holds for every kind of script. */
  hasCurrentUri: boolean;
  /** Whether CGI scripts may run at all. The whole configuration decides that, and no section can change it. */
  hasCgi: boolean;
  /** This is `CGIScriptTimeout`. Without it, the server's `Timeout` holds. */
  scriptTimeoutMs: number | undefined;
  cpuLimit: ResourceLimit | undefined;
  memoryLimit: ResourceLimit | undefined;
  processLimit: ResourceLimit | undefined;
  /** This is the absolute path that `ScriptLog` names. */
  scriptLog: string | undefined;
  scriptLogLength: number;
  scriptLogBuffer: number;
  /** This is a `SuexecUserGroup` line. Its scripts do not run unless it names the server's own user. */
  suexec: { readonly user: string; readonly at: Position; isOwnUser: boolean } | undefined;
}

export const cgi: Feature<CgiRules> = {
  defaults: {
    passesAuthorization: false,
    hasCurrentUri: false,
    hasCgi: false,
    scriptTimeoutMs: undefined,
    cpuLimit: undefined,
    memoryLimit: undefined,
    processLimit: undefined,
    scriptLog: undefined,
    scriptLogLength: 10_385_760,
    scriptLogBuffer: 1024,
    suexec: undefined,
  },
};
