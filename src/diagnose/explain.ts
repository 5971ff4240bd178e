import { type Endpoint, formatEndpoint } from "../base/address.ts";
import { type Bytes, toText } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import type { Config, Server } from "../config/model/config.ts";
import { isListenedOn } from "../config/settle/listens.ts";
import { Lookups } from "../dns/lookups.ts";
import type { Resolver } from "../dns/resolver.ts";
import { Parser } from "../http/parser.ts";
import type { Request } from "../http/request.ts";
import { HttpError } from "../http/status.ts";
import { discardBody } from "../site/content/file-response.ts";
import { RequestContext } from "../site/context.ts";
import { Hasher } from "../site/guard/passwords/hasher.ts";
import { Site } from "../site/site.ts";
import type { Arrival } from "../vhost/match.ts";
import { matcherFor } from "../vhost/matcher.ts";
import type { Step, VhostVerdict } from "./account.ts";
import { accountOf } from "./accounts.ts";
import { identifyConnection, identifyRequest } from "./client-steps.ts";
import { mention } from "./describe.ts";

export interface Question {
  /** A whole request head, as a client would send it. */
  readonly head: Bytes;
  readonly via: Endpoint;
  readonly from: string;
}

export interface Explanation {
  readonly connection: Server;
  readonly steps: readonly Step[];
  readonly verdicts: readonly VhostVerdict[];
  readonly server: Server;
  readonly status: number;
  /** The file that is served, if one is. */
  readonly path: string | undefined;
  /** Why the response is not simply the file that was asked for. */
  readonly reason: string | undefined;
  readonly location: string | undefined;
}

/** Takes one request through the parser, the matcher and the site that serve real ones. */
export async function explain(
  config: Config,
  resolver: Resolver,
  { head, via, from }: Question,
): Promise<Explanation> {
  const arrival = matcherFor(config).arrive(via, false);
  const request = parse(head, arrival.server);
  if (request instanceof HttpError) return rejected(arrival, request);

  const lookups = new Lookups(resolver);
  const name = arrival.nameToLookUp(request);
  const match = arrival.match(request, name ? await lookups.addresses(name) : undefined);

  clock.tick();
  const peer = identifyConnection(arrival, from);
  const sender = identifyRequest(request, match.server, peer.client);
  const context = new RequestContext(request, match.server, sender.client);
  const response = await new Site(config, lookups, new Hasher(), () => undefined).respond(
    context,
    match.refusal,
  );
  discardBody(response);
  const account = accountOf(config);
  const matched = { arrival, request, match };
  return {
    connection: arrival.server,
    steps: [...connectionSteps(arrival), ...peer.steps, ...account.requestSteps(matched), ...sender.steps],
    verdicts: config.vhosts.map((vhost) => account.verdict(vhost, matched)),
    server: match.server,
    status: response.status,
    path: context.served && toText(context.served),
    reason:
      context.refusal?.reason ??
      (context.served ? undefined : `${toText(context.filename ?? "")} has no index file`),
    location: /^Location: (.*)$/m.exec(response.head("", ""))?.[1],
  };
}

function connectionSteps(arrival: Arrival): Step[] {
  const { config, local, server } = arrival;
  const found = {
    step: "find_virtual_server",
    outcome: `the connection vhost is ${mention(server)}: ${accountOf(config).whyConnection(arrival)}`,
  };
  if (isListenedOn(config.listens, local)) return [found];
  const outcome = `nothing listens on ${formatEndpoint(local)}, so a client would be refused; if something did:`;
  return [{ step: "listen", outcome }, found];
}

function parse(head: Bytes, { settings }: Server): Request | HttpError {
  const parser = new Parser();
  parser.push(head);
  try {
    return parser.readHead(settings) ?? new HttpError(408, "The head is not whole.");
  } catch (error) {
    if (error instanceof HttpError) return error;
    throw error;
  }
}

function rejected(arrival: Arrival, { status, message }: HttpError): Explanation {
  const { server } = arrival;
  const steps = [
    ...connectionSteps(arrival),
    { step: "read_request", outcome: "the request is refused before any matching" },
  ];
  return {
    connection: server,
    steps,
    verdicts: [],
    server,
    status,
    path: undefined,
    reason: message.replace(/\.$/, ""),
    location: undefined,
  };
}
