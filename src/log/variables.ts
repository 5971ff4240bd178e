// The values of `%{NAME}` once a request has had its response, for `expr=` and `%{NAME}x`.
import { type Bytes, toBytes } from "../base/bytes.ts";
import type { ServerVariable, Variable } from "../expression/variables.ts";
import type { RequestContext } from "../site/request/context.ts";
import type { Entry } from "./entry.ts";
import { compileTime } from "./time.ts";

export function clientHost({ client, rules }: RequestContext): string {
  return (rules.hostnameLookups ? client.identity?.name : undefined) ?? client.address;
}

function responseField(entry: Entry, name: string): Bytes | undefined {
  const lines = entry
    .head()
    .split("\r\n")
    .filter((line) => line.toLowerCase().startsWith(`${name}: `));
  return lines.length > 0 ? lines.map((line) => line.slice(name.length + 2)).join(", ") : undefined;
}

const path = ({ context }: Entry): Bytes => context.path;
const filename = ({ context }: Entry): Bytes => context.filename ?? context.path;
const unset = (): undefined => undefined;

const SERVER: Readonly<Record<ServerVariable, (entry: Entry) => Bytes | undefined>> = {
  AUTH_TYPE: ({ context }) => (context.user === undefined ? undefined : "Basic"),
  CONN_REMOTE_ADDR: ({ context }) => context.client.peerAddress,
  CONTENT_TYPE: (entry) => responseField(entry, "content-type"),
  CONTEXT_DOCUMENT_ROOT: ({ context }) => context.mapping?.root ?? context.server.settings.documentRoot,
  CONTEXT_PREFIX: unset,
  DOCUMENT_ROOT: ({ context }) => context.server.settings.documentRoot,
  DOCUMENT_URI: path,
  HTTP2: () => "off",
  HTTPS: ({ context }) => (context.client.tls ? "on" : "off"),
  IPV6: ({ context }) => (context.client.address.includes(":") ? "on" : "off"),
  IS_SUBREQ: () => "false",
  PATH_INFO: unset,
  QUERY_STRING: ({ context }) => context.request.query.slice(1),
  REMOTE_ADDR: ({ context }) => context.client.address,
  REMOTE_HOST: ({ context }) => clientHost(context),
  REMOTE_IDENT: unset,
  REMOTE_PORT: ({ context }) => `${context.client.port}`,
  REMOTE_USER: ({ context: { user } }) => user && toBytes(user),
  REQUEST_FILENAME: filename,
  REQUEST_METHOD: ({ context }) => context.request.method,
  REQUEST_SCHEME: ({ context }) => context.origin.scheme,
  REQUEST_STATUS: ({ status }) => `${status}`,
  REQUEST_URI: path,
  SCRIPT_FILENAME: filename,
  SERVER_ADDR: ({ context }) => context.client.localAddress,
  SERVER_ADMIN: ({ context }) => toBytes(context.server.settings.serverAdmin ?? ""),
  SERVER_NAME: ({ context }) => context.origin.name,
  SERVER_PORT: ({ context }) => `${context.origin.port}`,
  SERVER_PROTOCOL: ({ context }) => `HTTP/${context.request.version}`,
  SERVER_SOFTWARE: () => "vhostd",
  THE_REQUEST: ({ context }) => context.request.line,
  TIME: compileTime("%Y%m%d%H%M%S"),
  TIME_DAY: compileTime("%d"),
  TIME_HOUR: compileTime("%H"),
  TIME_MIN: compileTime("%M"),
  TIME_MON: compileTime("%m"),
  TIME_SEC: compileTime("%S"),
  TIME_WDAY: compileTime("%w"),
  TIME_YEAR: compileTime("%Y"),
};

export function readVariable(entry: Entry, variable: Variable): Bytes | undefined {
  const { context } = entry;
  switch (variable.source) {
    case "server":
      return SERVER[variable.name](entry);
    case "request":
      return context.header(variable.name);
    case "response":
      return responseField(entry, variable.name);
    case "env":
      return readEnv(context, variable.name);
    case "tls":
      return variable.name === "HTTPS" ? SERVER.HTTPS(entry) : context.client.tls?.variable(variable.name);
    case "timer":
      return undefined;
  }
}

/** An environment variable by its lower-case name. A TLS connection adds `HTTPS` and its `SSL_` ones. */
export function readEnv(context: RequestContext, name: string): Bytes | undefined {
  const own = context.variable(name);
  const { tls } = context.client;
  if (own !== undefined || !tls) return own;
  return name === "https" ? "on" : tls.variable(name.toUpperCase());
}
