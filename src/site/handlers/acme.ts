// What a managed domain does to a request ahead of every rule: the challenge `http-01`, and `MDRequireHttps`.
import { comparableHost } from "../../base/address.ts";
import { wildcardFor } from "../../config/model/acme.ts";
import { Response } from "../../http/response.ts";
import { managed } from "../../tls/managed.ts";
import { SERVER } from "../output/fields.ts";
import { type Refusal, redirection } from "../refusal.ts";
import type { RequestContext } from "../request/context.ts";

const WELL_KNOWN = "/.well-known/";
const CHALLENGES = `${WELL_KNOWN}acme-challenge/`;

/** Returns the answer to one of our own challenges. Any other token is left to the site, where another client may have a file. */
export function challengeResponse({ request: { path, method } }: RequestContext): Response | undefined {
  if (!path.startsWith(CHALLENGES) || (method !== "GET" && method !== "HEAD")) return undefined;
  const token = path.slice(CHALLENGES.length);
  for (const each of managed.challenges) {
    if (each.type === "http-01" && each.token === token)
      return new Response(200, [SERVER, ["Content-Type", "text/plain"]], Buffer.from(each.answer));
  }
  return undefined;
}

export function redirectToHttps({ request, server, client }: RequestContext): Refusal | undefined {
  const { httpsRedirect } = server.settings;
  const { path, query, method, authority, host } = request;
  if (!httpsRedirect || client.tls || !path.startsWith("/")) return undefined;
  // The path is still as it was sent, so one with dots or escapes may lead anywhere.
  if (path.startsWith(WELL_KNOWN) && !/\.\.|%/.test(path)) return undefined;
  const { isPermanent, names, at } = httpsRedirect;
  const asked = comparableHost((authority ?? host)?.name ?? "");
  if (!names.includes(asked) && !names.includes(wildcardFor(asked))) return undefined;
  const location = `https://${asked}${path}${query}`;
  const isRead = method === "GET" || method === "HEAD";
  const status = isPermanent ? (isRead ? 301 : 308) : isRead ? 302 : 307;
  return redirection(status, "MDRequireHttps sends plain requests to HTTPS", location, { module: "md", at });
}
