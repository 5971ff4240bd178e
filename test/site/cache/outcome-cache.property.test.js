import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { expressionScenario } from "../../../scripts/compare/expressions.js";
import { Random } from "../../../scripts/compare/random.js";
import { FILES } from "../../../scripts/compare/site.js";
import { clock } from "../../../src/base/clock.ts";
import { Lookups } from "../../../src/base/dns/lookups.ts";
import { Request } from "../../../src/http/request.ts";
import { OutcomeCache } from "../../../src/site/cache/outcome-cache.ts";
import { Hasher } from "../../../src/site/guard/passwords/hasher.ts";
import { Client } from "../../../src/site/request/client.ts";
import { RequestContext } from "../../../src/site/request/context.ts";
import { Site } from "../../../src/site/site.ts";
import { check } from "../../support/property.js";
import { configure, makeRoot, writeFiles } from "../../support/root.js";

function contextOf({ target, headers, from }, server) {
  const request = new Request();
  [request.path, request.query = ""] = target.split(/(?=\?)(.*)/s);
  request.method = "GET";
  request.line = `GET ${target} HTTP/1.1`;
  for (const [name, value] of headers.map((line) => line.split(": ")))
    request.fields.push(name.toLowerCase(), value);
  return new RequestContext(request, server, new Client({ remoteAddress: from }, true));
}

async function answer(site, context) {
  const response = await site.preview(context);
  return `${response.head("", "")}${response.body}`;
}

test("with random conditions, the cache gives each client what it gets without it", async () => {
  // The moment never ends, so a response that is wrongly kept is sure to be given again.
  const tick = vi.spyOn(clock, "tick").mockImplementation(() => undefined);
  const find = vi.spyOn(OutcomeCache.prototype, "find");
  onTestFinished(() => [tick, find].map((spy) => spy.mockRestore()));
  const root = makeRoot(FILES);
  const property = fc.asyncProperty(fc.noShrink(fc.nat()), async (seed) => {
    const random = new Random(seed);
    const { text, files, requests } = expressionScenario(random);
    writeFiles(root, { "www/.htaccess": "", "www/docs/.htaccess": "", ...files });
    const { config, resolver } = await configure(text.replaceAll("@PORT@", "80"), { root, rules: "2.4" });
    const open = () => new Site(config, new Lookups(resolver), new Hasher(), () => undefined);
    // Few paths, so that many clients meet on each.
    const paths = requests.slice(0, 2).map(({ target }) => target.replace(/\?.*/, ""));
    const [warm, cold] = [open(), open()];
    for (const { target, ...client } of requests) {
      const request = { ...client, target: target.replace(/[^?]*/, random.pick(...paths)) };
      const context = () => contextOf(request, config.vhosts[0]);
      // A request that is traced goes round the cache.
      const uncached = await answer(cold, Object.assign(context(), { trace: [] }));
      expect(await answer(warm, context()), JSON.stringify(request)).toBe(uncached);
    }
  });
  await check(property, 20);
  expect(find.mock.results.filter(({ value }) => value).length).toBeGreaterThan(0);
});
