// What a handler is, and what it can give back.

import type { Backend } from "../../backend/backend.ts";
import type { Backends } from "../../backend/backends.ts";
import type { Bytes } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Position } from "../../base/position.ts";
import type { Validators } from "../../http/conditionals.ts";
import type { Downstream } from "../../http/downstream.ts";
import type { Field, Response, StreamBody, Tunnel } from "../../http/response.ts";
import type { Opened } from "../content.ts";
import type { Refusal } from "../refusal.ts";
import type { RequestContext } from "./context.ts";
import type { InternalRequest } from "./internal-request.ts";

/** The code that makes a request's response. The phase `chooseHandler` picks one. */
export interface ContentHandler {
  /** Whether the handler runs the request's file as a program. The file's bytes must then go nowhere. */
  readonly runsFile: boolean;
  /** Apache's name for it, which `%{HANDLER}` shows when the rules name no handler. */
  readonly name?: string;
  /**
   * Decides the response. It may be called more than once for a request, and for `explain`, so it must start
   * nothing: a `Forward` does that.
   */
  handle(request: InternalRequest): Eventually<HandlerResult>;
}

/** A reply, an error or a redirect, an internal redirect, or the decision that a back end is to respond. */
export type HandlerResult = Reply | Refusal | InternalRequest | Forward;

/** A response as a handler makes it. `finish` applies the filters, the header rules and compression. */
export interface Reply {
  readonly status: number;
  /** A back end's own reason phrase. */
  readonly reason?: Bytes | undefined;
  readonly fields: readonly Field[];
  /** More fields, which `Header always` reaches and `Header` does not. */
  readonly alwaysFields?: readonly Field[] | undefined;
  readonly body: Opened | Buffer | StreamBody | Tunnel;
  /** The type that the rules see, for a reply that has no `Content-Type`. */
  readonly type?: Bytes | undefined;
  /** The file whose bytes are in the body. */
  readonly served?: Bytes | undefined;
  /** What the request's `If-…` and `Range` headers are compared with. Without it, they are the handler's business. */
  readonly validators?: Validators | undefined;
  /** Set if the file has precompressed copies: the coding of the one that is the body, or "identity". */
  readonly precompressed?: string | undefined;
  /** Whether includes put it together. Apache cannot know the size of such a page, and so compresses even a tiny one. */
  readonly isAssembled?: boolean | undefined;
  /** Whether the text is UTF-8, for a body that does not show it because it is precompressed. */
  readonly isUtf8?: boolean | undefined;
  /**
   * Whether the reply is the server's own page for an error or a redirect. No filter and no plain `Header` line
   * reaches one.
   */
  readonly isBuiltIn?: boolean | undefined;
  /** Whether no filter and no header rule reaches it, as for the response of an `nph-` script. */
  readonly isVerbatim?: boolean | undefined;
  /** The error that the logs report for it. */
  readonly refusal?: Refusal | undefined;
}

/** Takes what a script writes to its error stream. */
export type ScriptLog = (text: Bytes) => void;

/** What a running server has for forwarding requests. */
export interface Services {
  readonly backends: Backends;
  readonly logs: { scriptError(context: RequestContext, text: Bytes, module?: string): void };
}

/** The decision that a back end is to respond. It only describes the exchange, and `Site.respond` alone acts on it. */
export interface Forward {
  /** The request that was decided on. The phases go on with it once the back end has responded. */
  readonly request: InternalRequest;
  /** The module under whose name its failures are logged, if that is not the proxy. */
  readonly module?: string;
  /** Whether the back end takes the request's body even as an error document, as a script does. */
  readonly takesRefusedBody?: boolean;
  /** The limit on the request's body where `LimitRequestBody` sets none. Without it there is no limit. */
  readonly defaultBodyLimit?: number | undefined;
  /** Makes the exchange, once. It rejects with a `BackendFailure`, or with the `HttpError` of the client's body. */
  send(downstream: Downstream, backends: Backends, log: ScriptLog): Promise<Response>;
  /** Returns what the client gets for the back end's response. It is a phase, so it may be called again. */
  receive(response: Response): Reply | Refusal | InternalRequest;
  describe(): ForwardDescription;
}

/** What `explain` shows of a forward. */
export interface ForwardDescription {
  /** The line that chose the back end. */
  readonly directive: string;
  readonly at: Position;
  readonly url: string;
  /** How a member is chosen, for a balancer. */
  readonly balancing: string | undefined;
  readonly backends: readonly BackendDescription[];
  /** The user that a CGI script runs as. The phases do not know it, so `explain` adds it. */
  readonly user?: string | undefined;
}

export interface BackendDescription {
  readonly address: string;
  readonly tls: Backend["tls"];
  readonly timeoutMs: number;
  /** The back end's role in its balancer, if it is in one. */
  readonly role: string | undefined;
  /** The lines of the request's head, without those that frame a body. */
  readonly request: readonly string[];
  /** What a script gets in place of such a head. */
  readonly script?: {
    readonly file: string;
    /** These are a CGI script's arguments. No other kind of script has the field. */
    readonly arguments?: readonly string[];
    readonly variables: Readonly<Record<string, string>>;
    /** The settings that PHP is given, each with the line that made it. */
    readonly settings?: readonly { readonly name: string; readonly value: string; readonly at: Position }[];
  };
}

export function isForward(result: object): result is Forward {
  return "send" in result;
}
