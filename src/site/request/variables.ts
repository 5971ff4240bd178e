// The values of `%{NAME}`, for rewriting, expressions and `SetEnvIf`.
import { type Bytes, toBytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import type { ServerVariable, Variable } from "../../expression/variables.ts";
import { GET } from "../../http/methods.ts";
import { ADDRESS, type Input, IS_TLS, LOCAL_ADDRESS, METHOD, SERVER } from "./inputs.ts";
import type { Round } from "./round.ts";

const LINE: Input<Bytes> = ({ request }) => request.line;
const VERSION: Input<string> = ({ request }) => request.version;
const PEER_ADDRESS: Input<string> = ({ client }) => client.peerAddress;

/** Local time. The cache forgets everything when the second ends, so the time needs no noting. */
function time(...parts: ((date: Date) => number)[]): () => Bytes {
  return () => parts.map((part) => `${part(new Date(clock.second * 1000))}`.padStart(2, "0")).join("");
}

const YEAR = (date: Date): number => date.getFullYear();
const MONTH = (date: Date): number => date.getMonth() + 1;
const DAY = (date: Date): number => date.getDate();
const HOUR = (date: Date): number => date.getHours();
const MINUTE = (date: Date): number => date.getMinutes();
const SECOND = (date: Date): number => date.getSeconds();

const READERS: Readonly<Record<ServerVariable, (round: Round) => Bytes | undefined>> = {
  AUTH_TYPE: ({ user }) => (user === undefined ? undefined : "Basic"),
  CONN_REMOTE_ADDR: ({ inputs }) => inputs.get(PEER_ADDRESS),
  // It is known only to `Header`, which reads it from the response.
  CONTENT_TYPE: () => undefined,
  CONTEXT_DOCUMENT_ROOT: ({ mapping, documentRoot }) => mapping?.root ?? documentRoot,
  CONTEXT_PREFIX: ({ mapping }) => mapping?.prefix,
  DOCUMENT_ROOT: ({ documentRoot }) => documentRoot,
  DOCUMENT_URI: ({ path }) => path,
  HTTP2: () => "off",
  HTTPS: ({ inputs }) => (inputs.get(IS_TLS) ? "on" : "off"),
  IPV6: ({ inputs }) => (inputs.get(ADDRESS).includes(":") ? "on" : "off"),
  IS_SUBREQ: ({ isLookup }) => `${isLookup}`,
  PATH_INFO: ({ pathInfo }) => pathInfo,
  QUERY_STRING: (round) => round.readQuery(),
  REMOTE_ADDR: ({ inputs }) => inputs.get(ADDRESS),
  REMOTE_HOST: ({ inputs, rules }) =>
    (rules.hostnameLookups && inputs.clientName().name) || inputs.get(ADDRESS),
  REMOTE_IDENT: () => undefined,
  REMOTE_PORT: ({ inputs }) => `${inputs.unnoted().client.port}`,
  REMOTE_USER: ({ user }) => user && toBytes(user),
  REQUEST_FILENAME: ({ filename, path }) => filename ?? path,
  REQUEST_METHOD: ({ inputs, method, isLookup, failure }) =>
    method === GET && (isLookup || failure) ? "GET" : inputs.get(METHOD),
  REQUEST_SCHEME: (round) => round.origin().scheme,
  REQUEST_STATUS: ({ failure }) => `${failure?.refusal.status ?? 200}`,
  REQUEST_URI: ({ path }) => path,
  SCRIPT_FILENAME: ({ filename, path }) => filename ?? path,
  SERVER_ADDR: ({ inputs }) => inputs.get(LOCAL_ADDRESS),
  SERVER_ADMIN: (round) => toBytes(serverAdmin(round) ?? ""),
  SERVER_NAME: (round) => round.origin().name,
  SERVER_PORT: (round) => `${round.origin().port}`,
  SERVER_PROTOCOL: ({ inputs }) => `HTTP/${inputs.get(VERSION)}`,
  SERVER_SOFTWARE: () => "vhostd",
  THE_REQUEST: ({ inputs }) => inputs.get(LINE),
  TIME: time(YEAR, MONTH, DAY, HOUR, MINUTE, SECOND),
  TIME_DAY: time(DAY),
  TIME_HOUR: time(HOUR),
  TIME_MIN: time(MINUTE),
  TIME_MON: time(MONTH),
  TIME_SEC: time(SECOND),
  TIME_WDAY: () => `${new Date(clock.second * 1000).getDay()}`,
  TIME_YEAR: time(YEAR),
};

export function serverAdmin({ inputs, server }: Round): string | undefined {
  inputs.get(SERVER);
  return server.settings.serverAdmin;
}

/** An environment variable by its lower-case name. Those of TLS are always there, unless a rule hides them. */
export function readEnv({ env, inputs }: Round, name: string): Bytes | undefined {
  const own = env?.get(name);
  if (own !== undefined) return own;
  if (name === "https") return inputs.get(IS_TLS) ? "on" : undefined;
  return name.startsWith("ssl_") ? inputs.tls(name.toUpperCase()) : undefined;
}

export function readVariable(round: Round, variable: Variable): Bytes | undefined {
  switch (variable.source) {
    case "server":
      return READERS[variable.name](round);
    case "request":
      return round.inputs.header(variable.name);
    case "env":
      return readEnv(round, variable.name);
    case "tls":
      return variable.name === "HTTPS" ? READERS.HTTPS(round) : round.inputs.tls(variable.name);
    case "response":
      return undefined;
    case "timer":
      round.inputs.unnoted();
      return variable.name === "started"
        ? `t=${Math.round((performance.timeOrigin + clock.now) * 1000)}`
        : `D=${Math.round((performance.now() - clock.now) * 1000)}`;
  }
}
