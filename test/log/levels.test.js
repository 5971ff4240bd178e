import { expect, test } from "vitest";
import { load, vhost } from "../support/root.js";
import { serveSite } from "../support/server.js";

const DENIED = "<Location /denied>\nRequire all denied\n</Location>\n";
const REWRITING = "RewriteEngine On\nRewriteCond %{QUERY_STRING} ^$\nRewriteRule ^/old$ /f\n";

const records = (server) => (server.log().match(/.+/g) ?? []).map((line) => JSON.parse(line));

test.each([
  ["", [403]],
  ["LogLevel info", [403]],
  ["LogLevel debug", [403, 404]],
  ["LogLevel warn core:info", [403, 404]],
  ["LogLevel warn authz_core:crit", []],
  ["LogLevel error mod_authz_core.c:warn", [403]],
  ["LogLevel authz_core_module:crit\nLogLevel WARN", [403]],
  ["<Location /none>\nLogLevel trace8\n</Location>", [403, 404]],
  ["<Location /denied>\nLogLevel error\n</Location>", []],
  [`LogLevel core:info\n${vhost("127.0.0.1", "ServerName a.test", "LogLevel authz_core:emerg")}`, [404]],
  [`LogLevel core:info\n${vhost("127.0.0.1", "ServerName a.test", "LogLevel warn")}`, [403]],
])("%j logs the refusals %j", async (lines, statuses) => {
  const server = await serveSite(DENIED + lines, { f: "" });
  for (const path of ["/denied", "/none"]) await server.get(path, { host: "a.test" });
  expect(records(server).map(({ status }) => status)).toEqual(statuses);
});

test("a refusal's record names its module and its line", async () => {
  const server = await serveSite(DENIED);
  await server.get("/denied");
  expect(records(server)).toMatchObject([
    { module: "authz_core", at: expect.stringMatching(/httpd\.conf:3$/) },
  ]);
});

test("rewrite:trace3 logs each step of each request", async () => {
  const server = await serveSite(`${REWRITING}LogLevel warn rewrite:trace3`, { f: "" });
  for (const path of ["/old", "/old", "/f"]) expect(await server.status(path)).toBe(200);
  const old = [
    /^Request for \/old$/,
    /:4: RewriteRule .* matches "\/old", and gives .*\/f$/,
    /:3: RewriteCond .* matches ""$/,
  ];
  expect(records(server).map(({ msg }) => msg)).toEqual(
    [...old, ...old, /^Request for \/f$/, /does not match "\/f"$/].map((text) => expect.stringMatching(text)),
  );
});

test("a trace is bounded, and only for the section that asks", async () => {
  const rules = `RewriteEngine On\n${"RewriteRule ^/never$ -\n".repeat(500)}`;
  const server = await serveSite(`${rules}<Location /f>\nLogLevel rewrite:trace1\n</Location>`, {
    f: "",
    g: "",
  });
  for (const path of ["/g", "/f"]) await server.get(path);
  expect(records(server).map(({ request }) => request)).toEqual(Array(201).fill("GET /f HTTP/1.1"));
});

test.each(["loud", "ssl:loud", "trace9", "ssl:", "constructor"])("LogLevel %s is an error", async (word) => {
  expect((await load(`LogLevel ${word}`)).errors).toEqual([expect.stringContaining("is not a choice")]);
});
