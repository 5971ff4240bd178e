import type { Bytes } from "../base/bytes.ts";

export const SERVER_VARIABLES = [
  "AUTH_TYPE",
  "CONN_REMOTE_ADDR",
  "CONTENT_TYPE",
  "CONTEXT_DOCUMENT_ROOT",
  "CONTEXT_PREFIX",
  "DOCUMENT_ROOT",
  "DOCUMENT_URI",
  "HTTP2",
  "HTTPS",
  "IPV6",
  "IS_SUBREQ",
  "PATH_INFO",
  "QUERY_STRING",
  "REMOTE_ADDR",
  "REMOTE_HOST",
  "REMOTE_IDENT",
  "REMOTE_PORT",
  "REMOTE_USER",
  "REQUEST_FILENAME",
  "REQUEST_METHOD",
  "REQUEST_SCHEME",
  "REQUEST_STATUS",
  "REQUEST_URI",
  "SCRIPT_FILENAME",
  "SERVER_ADDR",
  "SERVER_ADMIN",
  "SERVER_NAME",
  "SERVER_PORT",
  "SERVER_PROTOCOL",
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

/** Something that is known only for a request. Headers and environment variables are named in lower case. */
export type Variable =
  | { readonly source: "server"; readonly name: ServerVariable }
  | {
      readonly source: "request" | "response" | "env" | "tls";
      readonly name: string;
      /** A request header's name as `Vary` should give it, unless it should not. */
      readonly spelling?: string | undefined;
      /** What stands for it when it is not set, if not nothing. */
      readonly unset?: Bytes;
    }
  /** For `Header`: when the request came, or how long ago, in microseconds. */
  | { readonly source: "timer"; readonly name: "started" | "elapsed" };

export type ReadVariable = (variable: Variable) => Bytes | undefined;

const HEADERS = /^HTTP_(ACCEPT|COOKIE|FORWARDED|HOST|PROXY_CONNECTION|REFERER|USER_AGENT)$/;

const PREFIXES: ReadonlyMap<string, "request" | "response" | "env" | "tls"> = new Map([
  ["http", "request"],
  ["req", "request"],
  ["req_novary", "request"],
  ["resp", "response"],
  ["env", "env"],
  ["reqenv", "env"],
  ["ssl", "tls"],
] as const);

/** What `%{NAME}` or `%{PREFIX:NAME}` stands for, if anything. */
export function findVariable(written: string): Variable | undefined {
  const colon = written.indexOf(":");
  if (colon >= 0) {
    const source = PREFIXES.get(written.slice(0, colon).toLowerCase());
    const name = written.slice(colon + 1);
    return (
      source && {
        source,
        name: source === "tls" ? name.toUpperCase() : name.toLowerCase(),
        spelling: source === "request" && !/^req_novary:|:host$/i.test(written) ? name : undefined,
      }
    );
  }
  const upper = written.toUpperCase();
  const header = HEADERS.exec(upper)?.[1];
  if (header) {
    const name = header.toLowerCase().replace("_", "-");
    return {
      source: "request",
      name,
      spelling: name === "host" ? undefined : name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase()),
    };
  }
  const name = SERVER_VARIABLES.find((known) => known === upper);
  return name && { source: "server", name };
}
