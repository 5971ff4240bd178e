import { type Endpoint, formatEndpoint } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { Lookups } from "../../base/dns/lookups.ts";
import type { Resolver } from "../../base/dns/resolver.ts";
import type { Config, Server } from "../../config/model/config.ts";
import type { Problem } from "../../config/problem.ts";
import { isListenedOn } from "../../config/settle/listens.ts";
import { Parser } from "../../http/parser.ts";
import type { Request } from "../../http/request.ts";
import { Response } from "../../http/response.ts";
import { HttpError } from "../../http/status.ts";
import { Hasher } from "../../site/guard/passwords/hasher.ts";
import { RequestContext } from "../../site/request/context.ts";
import { Site } from "../../site/site.ts";
import { arriveAt, misdirection, type Selection, selectCertificate } from "../../tls/selection.ts";
import { Session } from "../../tls/session.ts";
import { type Arrival, keepMatchedName, type Match, serverForSni } from "../../vhost/match.ts";
import type { VhostVerdict } from "../rule-sets/explainer.ts";
import { explainerOf } from "../rule-sets/explainers.ts";
import { handshakeSteps, likelyClient, likelyNegotiation } from "../words/certificates.ts";
import { mention } from "../words/servers.ts";
import type { Step } from "../words/step.ts";
import { identifyConnection, identifyRequest } from "./client-steps.ts";
import { rejectedTrace, type SiteTrace, siteTrace } from "./site-trace.ts";

export interface Question {
  /** This is the whole request head, as a client would send it. */
  readonly head: Bytes;
  readonly via: Endpoint;
  readonly from: string;
  /** The TLS handshake is set only for an `https` URL. */
  readonly tls?: Hello | undefined;
}

export interface Hello {
  /** The client checks the certificate against this name. */
  readonly host: string;
  readonly sni: string | undefined;
  /** This is true for `--absolute`, where the URL is only the request's target and may go to a plain port as well. */
  readonly isOptional: boolean;
}

export interface Explanation extends SiteTrace {
  /** The handshake is undefined on a plain connection. */
  readonly handshake: Selection | undefined;
  readonly connection: Server;
  readonly steps: readonly Step[];
  readonly verdicts: readonly VhostVerdict[];
  readonly server: Server;
  readonly status: number;
  /** The request is undefined if its head could not be parsed. */
  readonly request: Request | undefined;
  /** These are the warnings and notes from the `.htaccess` files that the request met. */
  readonly remarks?: readonly Problem[];
}

/** Takes one request through the parser, the matcher and the site that serve real ones. */
export async function explain(
  config: Config,
  resolver: Resolver,
  { head, via, from, tls }: Question,
): Promise<Explanation> {
  const arrival = arriveAt(config, via);
  const handshake = tls && selectCertificate(arrival, tls.sni);
  const opening = { handshake, steps: [...connectionSteps(arrival), ...tlsSteps(arrival, handshake, tls)] };
  if (tls && !handshake && !mayBePlain(arrival, tls))
    return rejected(
      arrival,
      opening,
      new HttpError(400, "This port speaks plain HTTP, so the handshake fails."),
    );
  const request = parse(head, arrival.server);
  if (request instanceof HttpError) return rejected(arrival, opening, request);

  const lookups = new Lookups(resolver);
  const name = arrival.nameToLookUp(request);
  const match = arrival.match(request, name ? await lookups.addresses(name) : undefined);
  keepMatchedName(request, match);

  clock.tick();
  const peer = identifyConnection(arrival, from);
  if (handshake)
    peer.client.tls = new Session(
      handshake,
      likelyNegotiation(handshake),
      likelyClient(handshake),
      config.keyPairs,
    );
  const sender = identifyRequest(request, match.server, peer.client);
  const context = new RequestContext(request, match.server, sender.client);
  const misdirected = misdirection(arrival, handshake, match);
  const outcome = misdirected
    ? { status: misdirected.status, ...rejectedTrace(misdirected.reason) }
    : await respond(context, match.refusal, config, lookups);
  const explainer = explainerOf(config);
  const matched = { arrival, request, match };
  const steps = [...opening.steps, ...peer.steps, ...explainer.requestSteps(matched), ...sender.steps];
  return {
    handshake,
    connection: arrival.server,
    steps: withLabels(steps, config),
    verdicts: config.vhosts.map((vhost) => explainer.verdict(vhost, matched)),
    server: misdirected?.server ?? match.server,
    request,
    ...outcome,
  };
}

async function respond(
  context: RequestContext,
  refusal: Match["refusal"],
  config: Config,
  lookups: Lookups,
): Promise<SiteTrace & Pick<Explanation, "status" | "remarks">> {
  context.trace = [];
  const remarks: Problem[] = [];
  const site = new Site(config, lookups, new Hasher(), (_, problem) => remarks.push(problem));
  const decided = await site.preview(context, refusal);
  // A back end's response is not known, so an empty 200 stands in for it.
  const response = decided instanceof Response ? decided : new Response(200, []);
  response.discard();
  return { status: response.status, remarks, ...siteTrace(context, response, config) };
}

function withLabels(steps: readonly Step[], config: Config): Step[] {
  const { stepLabels } = explainerOf(config);
  return steps.map((each) => ({ ...each, label: stepLabels[each.step] }));
}

function connectionSteps(arrival: Arrival): Step[] {
  const { config, local, server } = arrival;
  const found = {
    step: "find_virtual_server",
    outcome: `the connection vhost is ${mention(server)}: ${explainerOf(config).whyConnection(arrival)}`,
  };
  if (isListenedOn(config.listens, local)) return [found];
  const outcome = `nothing listens on ${formatEndpoint(local)}, so a client would be refused; if something did:`;
  return [{ step: "listen", outcome }, found];
}

/** Returns whether an https URL may arrive on a plain port. Under `UrlScheme https`, a proxy in front has ended the TLS. */
function mayBePlain(arrival: Arrival, { isOptional, sni }: Hello): boolean {
  return isOptional || serverForSni(arrival, sni).scheme === "https";
}

function tlsSteps(arrival: Arrival, handshake: Selection | undefined, hello: Hello | undefined): Step[] {
  if (!hello || (hello.isOptional && !handshake)) return [];
  if (handshake) return handshakeSteps(handshake, hello.host);
  const plain = "the connection vhost has no SSLEngine on, so this port speaks plain HTTP";
  return [
    {
      step: "sni",
      outcome: mayBePlain(arrival, hello) ? `${plain}; after a proxy has ended the TLS:` : plain,
    },
  ];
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

function rejected(
  arrival: Arrival,
  opening: Pick<Explanation, "handshake" | "steps">,
  { status, message }: HttpError,
): Explanation {
  const { server } = arrival;
  const steps = [
    ...opening.steps,
    { step: "read_request", outcome: "the request is refused before any matching" },
  ];
  return {
    handshake: opening.handshake,
    connection: server,
    steps: withLabels(steps, arrival.config),
    verdicts: [],
    server,
    status,
    request: undefined,
    ...rejectedTrace(message.replace(/\.$/, "")),
  };
}
