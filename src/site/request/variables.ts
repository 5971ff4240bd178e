// The one table of `%{NAME}`, for rewriting, expressions, headers, logs and FastCGI.

import { type Bytes, toBytes } from "../../base/bytes.ts";
import { newId } from "../../base/id.ts";
import type { Server } from "../../config/model/config.ts";
import { essenceOf } from "../../http/media-type.ts";
import type { ServerVariable, Variable } from "../../lang/expression/variables.ts";
import { formatOrigin, type Origin } from "../../vhost/origin.ts";
import type { DiskEntry } from "../disk/entry.ts";
import type { RequestContext } from "./context.ts";
import { ADDRESS, type Input, type Inputs, IS_TLS, LOCAL_ADDRESS, METHOD, SERVER } from "./inputs.ts";
import type { RequestState } from "./state.ts";

/** What variables are read from: an internal request, or the copy of its state that an outcome keeps. */
export interface VariableScope extends RequestState {
  readonly server: Server;
  readonly inputs: Inputs;
  /** What the walk found at the file name. The logs do not have it, and look again. */
  readonly entry?: DiskEntry | undefined;
  /** The file name at which the walk ended, if nothing is there. */
  readonly missing?: Bytes | undefined;
}

/** A response, as far as it has been made. */
export interface ResponseSoFar {
  readonly status: number;
  readonly type: Bytes | undefined;
  /** The modification time of the response's file, in seconds. */
  readonly modified?: number | undefined;
  /** Returns a response header by its name. */
  field(name: string): Bytes | undefined;
}

type VariableReader = (scope: VariableScope, response?: ResponseSoFar) => Bytes | undefined;

const LINE: Input<Bytes> = ({ request }) => request.line;
const VERSION: Input<string> = ({ request }) => request.version;
const PEER_ADDRESS: Input<string> = ({ client }) => client.peerAddress;

/** Returns a reader of the local time, with two digits or more for each part. */
function time(...parts: ((date: Date) => number)[]): VariableReader {
  return ({ inputs }) => timeAt(inputs.second(), parts);
}

function timeAt(second: number, parts: readonly ((date: Date) => number)[]): Bytes {
  return parts.map((part) => `${part(new Date(second * 1000))}`.padStart(2, "0")).join("");
}

const YEAR = (date: Date): number => date.getFullYear();
const MONTH = (date: Date): number => date.getMonth() + 1;
const DAY = (date: Date): number => date.getDate();
const HOUR = (date: Date): number => date.getHours();
const MINUTE = (date: Date): number => date.getMinutes();
const SECOND = (date: Date): number => date.getSeconds();

function versionPart({ inputs }: VariableScope, place: 0 | 1): number {
  return Number(inputs.get(VERSION).split(".")[place] ?? 0);
}

function asWritten(root: Bytes, { server: { settings } }: VariableScope): Bytes {
  return settings.documentRootHasSlash && root === settings.documentRoot ? `${root}/` : root;
}

function origin({ inputs, rules }: VariableScope): Origin {
  return inputs.origin(rules.usesCanonicalName);
}

export const VARIABLES: Readonly<Record<ServerVariable, VariableReader>> = {
  API_VERSION: () => "20120211",
  AUTH_TYPE: ({ user, rules }) => (user === undefined ? undefined : (rules.authType?.scheme ?? "Basic")),
  CONN_LOG_ID: ({ inputs }) => inputs.markUncacheable().client.logId,
  CONN_REMOTE_ADDR: ({ inputs }) => inputs.get(PEER_ADDRESS),
  CONTENT_TYPE: (_, response) => response?.type,
  CONTEXT_DOCUMENT_ROOT: (scope) => asWritten(scope.mapping?.root ?? scope.documentRoot, scope),
  CONTEXT_PREFIX: ({ mapping }) => mapping?.prefix,
  DOCUMENT_ROOT: (scope) => asWritten(scope.documentRoot, scope),
  DOCUMENT_URI: ({ path }) => path,
  HANDLER: ({ handler }, response) => handler ?? (response?.type && essenceOf(response.type)),
  HTTP2: ({ inputs }) => (inputs.get(VERSION).startsWith("2") ? "on" : "off"),
  HTTPS: ({ inputs }) => (inputs.get(IS_TLS) ? "on" : "off"),
  IPV6: ({ inputs }) => (inputs.get(ADDRESS).includes(":") ? "on" : "off"),
  IS_SUBREQ: ({ isLookup }) => `${isLookup}`,
  LAST_MODIFIED: (_, response) => timeAt(response?.modified ?? 0, [YEAR, MONTH, DAY, HOUR, MINUTE, SECOND]),
  PATH_INFO: ({ pathInfo }) => pathInfo,
  QUERY_STRING: ({ query, inputs }) => (query === "kept" ? inputs.query() : query.value),
  REMOTE_ADDR: ({ inputs }) => inputs.get(ADDRESS),
  REMOTE_HOST: ({ inputs, rules }) =>
    (rules.hostnameLookups && inputs.clientName().name) || inputs.get(ADDRESS),
  REMOTE_IDENT: () => undefined,
  REMOTE_PORT: ({ inputs }) => `${inputs.markUncacheable().client.port}`,
  REMOTE_USER: ({ user }) => user && toBytes(user),
  REQUEST_FILENAME: ({ filename }) => filename,
  REQUEST_LOG_ID: ({ inputs }) => inputs.markUncacheable().logId,
  REQUEST_METHOD: ({ inputs, isOwnGet }) => (isOwnGet ? "GET" : inputs.get(METHOD)),
  REQUEST_SCHEME: (scope) => origin(scope).scheme,
  REQUEST_STATUS: (scope, response) => `${(response ?? scope).status}`,
  REQUEST_URI: ({ path }) => path,
  SCRIPT_FILENAME: ({ filename }) => filename,
  SCRIPT_GROUP: ({ owner, inputs }) => owner && inputs.disk().groupName(owner.gid),
  SCRIPT_USER: ({ owner, inputs }) => owner && inputs.disk().userName(owner.uid),
  SERVER_ADDR: ({ inputs }) => inputs.get(LOCAL_ADDRESS),
  SERVER_ADMIN: (scope) => toBytes(serverAdmin(scope) ?? "[no address given]"),
  SERVER_NAME: (scope) => origin(scope).name,
  SERVER_PORT: (scope) => `${origin(scope).port}`,
  SERVER_PROTOCOL: ({ inputs }) => `HTTP/${inputs.get(VERSION)}`,
  SERVER_PROTOCOL_VERSION: (scope) => `${1000 * versionPart(scope, 0) + versionPart(scope, 1)}`,
  SERVER_PROTOCOL_VERSION_MAJOR: (scope) => `${versionPart(scope, 0)}`,
  SERVER_PROTOCOL_VERSION_MINOR: (scope) => `${versionPart(scope, 1)}`,
  SERVER_SOFTWARE: () => "vhostd",
  THE_REQUEST: ({ inputs }) => inputs.get(LINE),
  TIME: time(YEAR, MONTH, DAY, HOUR, MINUTE, SECOND),
  TIME_DAY: time(DAY),
  TIME_HOUR: time(HOUR),
  TIME_MIN: time(MINUTE),
  TIME_MON: time(MONTH),
  TIME_SEC: time(SECOND),
  TIME_WDAY: ({ inputs }) => `${new Date(inputs.second() * 1000).getDay()}`,
  TIME_YEAR: time(YEAR),
};

export function serverAdmin({ inputs, server }: VariableScope): string | undefined {
  inputs.get(SERVER);
  return server.settings.serverAdmin;
}

/**
 * Returns an environment variable, whatever the case of its name. Those that the server itself provides are worked out only
 * when they are read, because each makes the outcome depend on more of the request, and so be cached less.
 */
export function readEnv(scope: VariableScope, name: string): Bytes | undefined {
  const { env, inputs } = scope;
  const own = env?.get(name);
  if (own !== undefined) return own;
  const upper = name.toUpperCase();
  if (upper.startsWith("SSL_")) return inputs.tls(upper);
  if (upper === "HTTPS" || upper === "HTTP2") return VARIABLES[upper](scope) === "on" ? "on" : undefined;
  const [, prefix = "", rest] = /^((?:REDIRECT_)*)(UNIQUE_ID|SCRIPT_URI)$/.exec(upper) ?? [];
  if (rest === "UNIQUE_ID")
    return !prefix || env?.has(`${prefix}STATUS`) ? uniqueIdOf(inputs.markUncacheable()) : undefined;
  const url = rest && env?.get(`${prefix}SCRIPT_URL`);
  return url && formatOrigin(origin(scope)) + url;
}

function processEnv(name: string): Bytes | undefined {
  const value = process.env[name];
  return typeof value === "string" ? toBytes(value) : undefined;
}

export function uniqueIdOf(context: RequestContext): string {
  context.uniqueId ??= newId();
  return context.uniqueId;
}

export function readVariable(
  scope: VariableScope,
  variable: Variable,
  response?: ResponseSoFar,
): Bytes | undefined {
  if ("isComputed" in variable) scope.inputs.markUncacheable();
  switch (variable.source) {
    case "server":
      return VARIABLES[variable.name](scope, response);
    case "request":
      return scope.inputs.header(variable.name);
    case "env":
      return readEnv(scope, variable.name);
    case "note":
      return scope.notes?.get(variable.name);
    case "os":
      return processEnv(variable.name);
    case "any-env":
      return scope.notes?.get(variable.name) ?? readEnv(scope, variable.name) ?? processEnv(variable.name);
    case "tls":
      return variable.name === "HTTPS" ? VARIABLES.HTTPS(scope) : scope.inputs.tls(variable.name);
    case "response":
      return response?.field(variable.name);
    case "timer":
      return variable.name === "started"
        ? `t=${Math.round((performance.timeOrigin + scope.inputs.startedAt()) * 1000)}`
        : `D=${Math.round((performance.now() - scope.inputs.startedAt()) * 1000)}`;
  }
}
