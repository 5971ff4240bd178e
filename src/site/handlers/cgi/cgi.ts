// This file decides which files are CGI scripts, and whether one may run.
import { type Bytes, toBytes, toText } from "../../../base/bytes.ts";
import { backslashShellSigns, escapePath, percentDecode } from "../../../base/escape.ts";
import { baseName, folderOf } from "../../../base/paths.ts";
import type { Position } from "../../../base/position.ts";
import { CGI_HANDLER_NAME, isCgiName } from "../../../config/model/rules/cgi.ts";
import { isDefaultHandler } from "../../../config/model/rules/handlers.ts";
import { Option } from "../../../config/model/rules/permissions.ts";
import { methodBit } from "../../../http/methods.ts";
import { representationOf } from "../../headers/types.ts";
import { Refusal } from "../../refusal.ts";
import type { ContentHandler, HandlerResult } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { lookUpUrl } from "../../request/subrequests.ts";
import { handlerOf } from "../../rules/handler.ts";
import { optionsReply } from "../default.ts";
import { CgiForward } from "./forward.ts";
import { cgiVariables, type Variables } from "./variables.ts";

const OPTIONS = methodBit("OPTIONS");
const ANYONE_MAY_EXECUTE = 0o111;
/** As in Apache, a script gets no more search words than this. */
const MAX_WORDS = 4091;

/** Runs the request's file as a CGI script, whatever its name. It refuses a file that the rules do not let run. */
export const CGI_HANDLER: ContentHandler = { runsFile: true, name: CGI_HANDLER_NAME, handle: runScript };

/** Returns a handler that runs a shell command in a page's folder, and responds with all that the command prints. */
export function shellHandler(page: InternalRequest, command: Bytes, variables: Variables): ContentHandler {
  const { filename = "" } = page;
  return {
    runsFile: true,
    handle: (request) =>
      refuseOtherUser(page) ??
      new CgiForward(request, page.rules, {
        name: `The command in ${toText(filename)}`,
        file: "/bin/sh",
        args: ["-c", command],
        directory: folderOf(filename),
        variables: withServerPath(page, variables),
        output: "raw",
      }),
  };
}

/** Returns the CGI handler if `ScriptAlias`, a handler's name or a type makes the request's file a script. */
export function cgiHandler(request: InternalRequest): ContentHandler | Refusal | undefined {
  if (!request.rules.hasCgi || !isCgiScript(request)) return undefined;
  // Apache 1.2 looked for no index in a folder that has a handler.
  return request.isFolder && request.dialect.hasFirstCgi ? refuseFolder(request) : CGI_HANDLER;
}

function isCgiScript(request: InternalRequest): boolean {
  const { rules, mapping, forcedHandler } = request;
  const handler = handlerOf(request);
  if (handler) return isCgiName(handler.name);
  if (isDefaultHandler((forcedHandler ?? rules.handlerUndone)?.name ?? "")) return false;
  return mapping?.isScript === true || (!request.isFolder && isCgiName(representationOf(request).essence));
}

function refusal(status: number, reason: string, at?: Position): Refusal {
  return new Refusal(status, reason, [], { module: "cgi", at });
}

function refuseFolder({ filename = "" }: InternalRequest): Refusal {
  return refusal(403, `${toText(filename)} is a folder, and cannot be run`);
}

function refuseOtherUser({ rules: { suexec } }: InternalRequest): Refusal | undefined {
  if (!suexec || suexec.isOwnUser) return undefined;
  return refusal(
    403,
    `SuexecUserGroup asks for the user ${suexec.user}, and programs run only as User`,
    suexec.at,
  );
}

function isNph({ filename = "" }: InternalRequest): boolean {
  return baseName(filename).startsWith("nph-");
}

/** Returns why a script may not run. The checks are in Apache's order. */
function refuseScript(request: InternalRequest): Refusal | undefined {
  const { filename = "", pathInfo, entry, rules, mapping, dialect } = request;
  const name = toText(filename);
  if (!rules.hasCgi)
    return refusal(403, `${name} is not run, because the configuration does not switch CGI on`);
  if (!(rules.options & Option.execCgi) && !mapping?.isScript)
    return refusal(403, `${name} is a CGI script, and Options has no ExecCGI`, rules.optionsAt);
  if (request.isLookup && isNph(request))
    return refusal(403, `${name} is an nph- script, and cannot be included`);
  if (!entry) return refusal(404, `There is no script ${name}`);
  if (request.isFolder) return refuseFolder(request);
  if (pathInfo !== "" && rules.acceptsPathInfo === false)
    return refusal(404, `AcceptPathInfo is off, so there is no ${name}${toText(pathInfo)}`);
  if (dialect.hasFirstCgi && !(entry.stats.mode & ANYONE_MAY_EXECUTE))
    return refusal(
      403,
      `The script ${name} may not be executed. Give it mode 755 with chmod`,
      handlerOf(request)?.at ?? mapping?.at,
    );
  return refuseOtherUser(request);
}

function runScript(request: InternalRequest): HandlerResult {
  const { filename = "", pathInfo, rules, method, dialect } = request;
  if (method === OPTIONS && dialect.hasFirstCgi) return optionsReply(request);
  const refused = refuseScript(request);
  if (refused) return refused;
  const variables = withServerPath(request, cgiVariables(request, { filename, pathInfo }));
  const translated = pathInfo === "" ? undefined : lookUpUrl(request, escapePath(pathInfo)).request;
  if (translated?.filename) variables.set("PATH_TRANSLATED", translated.filename + translated.pathInfo);
  // As in Apache, an error document is told the length of a body even if that has been dropped.
  const length = request.cause === "error-document" && request.inputs.header("content-length");
  if (length) variables.set("CONTENT_LENGTH", length);
  return new CgiForward(request, rules, {
    name: `The script ${toText(filename)}`,
    file: filename,
    args: searchWords(variables.get("QUERY_STRING") ?? ""),
    directory: folderOf(filename),
    variables,
    output: isNph(request) ? "nph" : "cgi",
  });
}

/** Gives a program the server's own `PATH`, unless the rules set one. */
function withServerPath({ env }: InternalRequest, variables: Variables): Variables {
  const { PATH } = process.env;
  return PATH && !env?.has("PATH") ? new Map(variables).set("PATH", toBytes(PATH)) : variables;
}

/** Returns the arguments for a query with no `=` (RFC 3875, section 4.4). As in Apache, a shell's signs are escaped. */
function searchWords(query: Bytes): Bytes[] {
  if (query === "" || query.includes("=")) return [];
  return query.split("+", MAX_WORDS).map((word) => backslashShellSigns(percentDecode(word)));
}
