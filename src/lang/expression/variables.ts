import type { Bytes } from "../../base/bytes.ts";

const SERVER_VARIABLES = [
  "API_VERSION",
  "AUTH_TYPE",
  "CONN_LOG_ID",
  "CONN_REMOTE_ADDR",
  "CONTENT_TYPE",
  "CONTEXT_DOCUMENT_ROOT",
  "CONTEXT_PREFIX",
  "DOCUMENT_ROOT",
  "DOCUMENT_URI",
  "HANDLER",
  "HTTP2",
  "HTTPS",
  "IPV6",
  "IS_SUBREQ",
  "LAST_MODIFIED",
  "PATH_INFO",
  "QUERY_STRING",
  "REMOTE_ADDR",
  "REMOTE_HOST",
  "REMOTE_IDENT",
  "REMOTE_PORT",
  "REMOTE_USER",
  "REQUEST_FILENAME",
  "REQUEST_LOG_ID",
  "REQUEST_METHOD",
  "REQUEST_SCHEME",
  "REQUEST_STATUS",
  "REQUEST_URI",
  "SCRIPT_FILENAME",
  "SCRIPT_GROUP",
  "SCRIPT_USER",
  "SERVER_ADDR",
  "SERVER_ADMIN",
  "SERVER_NAME",
  "SERVER_PORT",
  "SERVER_PROTOCOL",
  "SERVER_PROTOCOL_VERSION",
  "SERVER_PROTOCOL_VERSION_MAJOR",
  "SERVER_PROTOCOL_VERSION_MINOR",
  "SERVER_SOFTWARE",
  "THE_REQUEST",
  "TIME",
  "TIME_DAY",
  "TIME_HOUR",
  "TIME_MIN",
  "TIME_MON",
  "TIME_SEC",
  "TIME_WDAY",
  "TIME_YEAR",
] as const;

export type ServerVariable = (typeof SERVER_VARIABLES)[number];

/** Maps each `TABLE` of `%{TABLE:NAME}` and `TABLE('NAME')` to the source that it reads. */
const TABLES = {
  http: "request",
  req: "request",
  req_novary: "request",
  resp: "response",
  reqenv: "env",
  note: "note",
  osenv: "os",
  env: "any-env",
  ssl: "tls",
} as const;

export type Table = keyof typeof TABLES;

/** A variable is a value that depends on the request. Headers and notes are named in lower case. */
export type Variable = {
  /** The value to use when the variable is not set. The default is an empty string. */
  readonly unset?: Bytes;
  /** The value to use when the result would be empty. */
  readonly empty?: Bytes;
} & (
  | { readonly source: "server"; readonly name: ServerVariable }
  | {
      /** "any-env" tries a note, then the request's environment, then the server's own environment. */
      readonly source: (typeof TABLES)[Table];
      readonly name: string;
      /** A request header's name as it goes into `Vary`. Undefined if the header is not to be named there. */
      readonly spelling?: string | undefined;
      /** Whether the name was computed from the request. Such a name must not be cached. */
      readonly isComputed?: boolean;
    }
  /** A timer is `Header`'s `%t` or `%D`: when the request came, or how long ago, in microseconds. */
  | { readonly source: "timer"; readonly name: "started" | "elapsed" }
);

export type ReadVariable = (variable: Variable) => Bytes | undefined;

export function fillVariable(variable: Variable, read: ReadVariable): Bytes {
  return (read(variable) ?? variable.unset) || (variable.empty ?? "");
}

export function isTable(name: string): name is Table {
  return Object.hasOwn(TABLES, name);
}

export function variableIn(table: Table, name: string): Extract<Variable, { spelling?: unknown }> {
  const source = TABLES[table];
  if (source === "os" || source === "any-env") return { source, name };
  if (source === "tls") return { source, name: name.toUpperCase() };
  const varies =
    source === "request" && table !== "req_novary" && /^(?!host$)[\w!#$%&'*+.^`|~-]+$/i.test(name);
  return { source, name: name.toLowerCase(), spelling: varies ? name : undefined };
}

const HEADERS = /^HTTP_(ACCEPT|COOKIE|FORWARDED|HOST|PROXY_CONNECTION|REFERER|USER_AGENT)$/;

/**
 * Returns the variable that `%{NAME}` or `%{TABLE:NAME}` names, if any. Here `ENV:` reads only the request's
 * environment.
 */
export function findVariable(written: string): Variable | undefined {
  const [, table, key = ""] = /^(http|req|req_novary|resp|reqenv|env|ssl):(.*)/is.exec(written) ?? [];
  if (table) return variableIn(table.toLowerCase().replace(/^env$/, "reqenv") as Table, key);
  const upper = written.toUpperCase();
  if (/^SSL_\w+$/.test(upper)) return variableIn("ssl", upper);
  if (/^H2(PUSH|_\w+)$/.test(upper)) return variableIn("reqenv", upper);
  const header = HEADERS.exec(upper)?.[1]?.replace("_", "-");
  if (header)
    return variableIn(
      "req",
      header.replace(/\B\w/g, (letter) => letter.toLowerCase()),
    );
  const name = SERVER_VARIABLES.find((known) => known === upper);
  return name && { source: "server", name };
}
