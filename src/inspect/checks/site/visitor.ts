import type { Bytes } from "../../../base/bytes.ts";
import { clock } from "../../../base/clock.ts";
import { hostsResolver } from "../../../base/dns/hosts-file.ts";
import { Lookups } from "../../../base/dns/lookups.ts";
import { when } from "../../../base/eventually.ts";
import { remembered } from "../../../base/remembered.ts";
import type { Config, Server } from "../../../config/model/config.ts";
import { Request } from "../../../http/request.ts";
import { Response } from "../../../http/response.ts";
import { Hasher } from "../../../site/guard/passwords/hasher.ts";
import { Client } from "../../../site/request/client.ts";
import { RequestContext } from "../../../site/request/context.ts";
import { Site } from "../../../site/site.ts";
import { keepInTime } from "../../probes/allowance.ts";
import { exampleJson, type Probe } from "../../probes/probe.ts";

/** This client address is in the range kept for documentation, so no access rule is meant to let it in. */
const STRANGER = "203.0.113.77";

const siteOf = remembered(
  (config: Config) => new Site(config, new Lookups(hostsResolver("", "")), new Hasher(), () => undefined),
);

export function schemeOf({ arrival }: Probe, server: Server): string {
  return arrival.isTls ? "https" : server.scheme;
}

/**
 * Takes an anonymous client's request through the site, with no socket, and returns its context. It returns
 * undefined for a response that is made asynchronously, such as a listing.
 */
export function visit(probe: Probe, server: Server, query: Bytes = ""): RequestContext | undefined {
  const { config, local, isTls } = probe.arrival;
  const request = new Request();
  request.method = "GET";
  request.path = probe.path;
  request.query = query;
  request.line = `GET ${probe.path}${query} HTTP/1.1`;
  request.host = probe.host;
  request.replaceField("host", exampleJson(probe).host ?? undefined);
  request.replaceField("user-agent", "Mozilla/5.0");
  // A proxy that has ended the TLS would say so, and rules that redirect to HTTPS rely on that.
  request.replaceField("x-forwarded-proto", schemeOf(probe, server));

  const client = new Client({ remoteAddress: STRANGER, localAddress: local.address }, true, local.port);
  client.identity = { name: undefined, certain: true };
  if (isTls) client.tls = { variable: (name) => (name === "HTTPS" ? "on" : undefined) };
  const context = new RequestContext(request, server, client);
  keepInTime();
  clock.tick();
  const decided = siteOf(config).preview(context);
  void when(decided, (made) => made instanceof Response && made.discard());
  return decided instanceof Promise ? undefined : context;
}
