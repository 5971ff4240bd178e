import { Lookups } from "../../src/base/dns/lookups.ts";
import { Request } from "../../src/http/request.ts";
import { Hasher } from "../../src/site/guard/passwords/hasher.ts";
import { Client } from "../../src/site/request/client.ts";
import { RequestContext } from "../../src/site/request/context.ts";
import { Site } from "../../src/site/site.ts";
import { configure } from "./root.js";

/** A function that puts a target to the main server with no socket between, and gives its context and response. */
export function siteFor({ config, resolver }) {
  const site = new Site(config, new Lookups(resolver), new Hasher(), () => undefined);
  return (target, { isTraced = false } = {}) => {
    const request = new Request();
    [request.path, request.query = ""] = target.split(/(?=\?)(.*)/s);
    request.method = "GET";
    const context = new RequestContext(
      request,
      config.main,
      new Client({ remoteAddress: "127.0.0.1" }, true),
    );
    if (isTraced) context.trace = [];
    const response = site.preview(context);
    response.discard?.();
    return Object.assign(context, { response });
  };
}

export async function openSite(lines, options) {
  return siteFor(await configure(lines, options));
}
