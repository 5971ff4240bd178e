import { type Ends, parseSubnet, type Subnet, unmapped } from "../base/address.ts";
import type { Bytes } from "../base/bytes.ts";
import type { Server } from "../config/model/config.ts";
import type { Rules } from "../config/model/rules.ts";
import type { ClientName } from "../dns/lookups.ts";
import type { Request } from "../http/request.ts";
import type { Refusal } from "./refusal.ts";

/** The far end of a connection. What is learnt of it is kept for its later requests. */
export class Client {
  /** Undefined until a rule or a log has asked. */
  identity: ClientName | undefined = undefined;
  private readonly ends: Ends;
  private known: string | undefined = undefined;
  private parsed: Subnet | undefined = undefined;

  /** `isNeeded` reads the address now, before a reset can take it. */
  constructor(ends: Ends, isNeeded: boolean) {
    this.ends = ends;
    if (isNeeded) this.known = this.address;
  }

  /** A dash if the client has gone. */
  get address(): string {
    this.known ??= unmapped(this.ends.remoteAddress ?? "-");
    return this.known;
  }

  get isGone(): boolean {
    return this.ends.destroyed ?? false;
  }

  get subnet(): Subnet | undefined {
    this.parsed ??= parseSubnet(this.address);
    return this.parsed;
  }
}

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
    if (!match.pattern.test(match.ignoresCase ? agent.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : agent))
      continue;
    for (const [name, value] of match.variables) {
      if (value === undefined) variables.delete(name);
      else variables.set(name, value);
    }
  }
  return variables;
}
