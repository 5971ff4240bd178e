import type { Bytes } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { ProxyOrigin } from "../../config/model/proxy.ts";
import type { ProxyParameters } from "../../config/model/rules/proxy.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import type { ApplicationSettings } from "../../config/model/rules/wsgi.ts";
import type { ReadonlyEnv } from "./env.ts";

/** The line that turned a URL into a file name. */
export interface Mapping {
  readonly directive: string;
  /** The line's position. It is undefined for `DocumentRoot` and `UserDir`, whose positions are in `Server.lines`. */
  readonly at: Position | undefined;
  /** The folder that the URL was looked for in. */
  readonly root: Bytes;
  /** Whether the line makes every file a CGI script, as `ScriptAlias` does. */
  readonly isScript?: boolean;
  /** The options of the line, if it is a `WSGIScriptAlias`. */
  readonly wsgi?: ApplicationSettings | undefined;
}

/** The back end that a line chose for a URL. */
export interface ProxyTarget {
  readonly directive: string;
  readonly at: Position;
  /** The back end's URL as the line gave it, without a socket or a query. */
  readonly url: Bytes;
  readonly origin: ProxyOrigin;
  /** The part of `url` after its origin. It may be empty. */
  readonly path: Bytes;
  /** Whether `path` is to be sent as it stands. */
  readonly isEncoded: boolean;
  readonly parameters: ProxyParameters;
  /** Where to connect, if not to the origin's host or a socket. */
  readonly address?: { readonly host: string; readonly port: number };
}

/** A query without its question mark. "kept" stands for the client's own, which joins the cache key only once it is read. */
export type Query = { readonly value: Bytes | undefined } | "kept";

/** What the phases have made of a URL. With the request itself, it gives every variable its value. */
export interface RequestState {
  readonly path: Bytes;
  readonly query: Query;
  readonly rules: Rules;
  readonly documentRoot: Bytes;
  readonly mapping: (Mapping & { readonly prefix: Bytes }) | undefined;
  readonly filename: Bytes | undefined;
  readonly pathInfo: Bytes;
  /** The user and the group of the file, if it exists. */
  readonly owner: { readonly uid: number; readonly gid: number } | undefined;
  /** Apache's `r->handler`, once the rules have chosen one. */
  readonly handler: string | undefined;
  /** The values that `Header note` has stored. */
  notes: ReadonlyEnv | undefined;
  readonly user: string | undefined;
  readonly env: ReadonlyEnv | undefined;
  readonly isLookup: boolean;
  /** Whether the method is a `GET` of the server's own, as for an index or an error's document. */
  readonly isOwnGet: boolean;
  readonly status: number;
}

/** Returns a copy of the state for the logs. A cached outcome must not keep the request itself in memory. */
export function stateOf(request: RequestState, status = request.status): RequestState {
  const { path, query, rules, documentRoot, mapping, filename, pathInfo, owner } = request;
  const { handler, notes, user, env, isLookup, isOwnGet } = request;
  return {
    path,
    query,
    rules,
    documentRoot,
    mapping,
    filename,
    pathInfo,
    // An owner may be part of a whole `Stats`, which would be the largest object in a cached outcome.
    owner: owner && { uid: owner.uid, gid: owner.gid },
    handler,
    notes,
    user,
    env,
    isLookup,
    isOwnGet,
    status,
  };
}
