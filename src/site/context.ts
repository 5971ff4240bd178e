import type { Bytes } from "../base/bytes.ts";
import type { Server } from "../config/model/config.ts";
import type { Rules } from "../config/model/rules.ts";
import type { Request } from "../http/request.ts";
import { testPattern } from "../pattern/pattern.ts";
import type { Client } from "./client.ts";
import type { Refusal } from "./refusal.ts";

const NO_VARIABLES: ReadonlyMap<string, Bytes> = new Map();

/** One request on its way through a server. It gathers what the logs and `explain` will report. */
export class RequestContext {
  readonly request: Request;
  readonly server: Server;
  readonly client: Client;
  /** From `BrowserMatch`. */
  readonly variables: ReadonlyMap<string, Bytes>;
  rules: Rules;
  /** The URL's path, decoded once it is known to be sound. */
  path: Bytes;
  /** What the path maps to, whether or not it exists. */
  filename: Bytes | undefined = undefined;
  /** The file whose bytes are in the response. */
  served: Bytes | undefined = undefined;
  user: string | undefined = undefined;
  refusal: Refusal | undefined = undefined;
  /** For each password hash that the request was checked against: whether it fitted, or "busy". */
  verdicts: Map<string, boolean | "busy"> | undefined = undefined;

  constructor(request: Request, server: Server, client: Client) {
    this.request = request;
    this.server = server;
    this.client = client;
    this.variables = server.lists.browserMatches.length > 0 ? matchBrowser(request, server) : NO_VARIABLES;
    this.rules = server.lookupDefaults;
    this.path = request.path;
  }

  /** A request header by its lower-case name. */
  header(name: string): Bytes | undefined {
    return this.request.field(name);
  }

  /** A variable by its lower-case name, from `SetEnv` or else `BrowserMatch`. */
  variable(name: string): Bytes | undefined {
    const { env } = this.rules;
    return (
      (env.size > 0 ? env.get(name) : undefined) ??
      (this.variables.size > 0 ? this.variables.get(name) : undefined)
    );
  }
}

function matchBrowser(request: Request, server: Server): ReadonlyMap<string, Bytes> {
  const agent = request.field("user-agent");
  if (agent === undefined) return NO_VARIABLES;
  const variables = new Map<string, Bytes>();
  for (const match of server.lists.browserMatches) {
    if (!testPattern(match.pattern, agent)) continue;
    for (const [name, value] of match.variables) {
      if (value === undefined) variables.delete(name);
      else variables.set(name, value);
    }
  }
  return variables;
}
