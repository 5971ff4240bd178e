import { expect, test } from "vitest";
import { section } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

test("under the 1.2 rules no access rule sees SetEnv, not even an index's", async () => {
  const guard = section("Files index.html", "deny from all", "allow from env=key");
  expect(await (await serveSite(`SetEnv key 1\n${guard}`, { "index.html": "" })).status("/")).toBe(403);
});

test.each([
  ["manual", "BrowserMatch . v=browser\nSetEnv v set", "set"],
  ["2.4", "BrowserMatch . v=browser\nSetEnv v set", "browser"],
  ["manual", "BrowserMatch (.) v=$1", "$1"],
  ["2.4", "BrowserMatch (.) v=$1", "B"],
  ["2.4", 'SetEnvIfExpr "%{QUERY_STRING} =~ /a=(.*)/" v=$1', "7"],
])("under %s, %j gives the value %s", async (rules, lines, value) => {
  const server = await serveSite(`VhostRules ${rules}\n${lines}\nHeader set V %{v}e`, { f: "" });
  expect((await server.get("/f?a=7", { "user-agent": "Bot" })).headers.v).toBe(value);
});

test.each([
  "RewriteRule ^ f?a=%{HTTP:X} [N,QSA]",
  "RewriteRule ^ f?%{QUERY_STRING}%{QUERY_STRING}x [N]",
  "RewriteRule ^ - [E=a:%{ENV:a}%{ENV:a}x,N]",
  "RequestHeader edit* X a aaaaaaaa\nRewriteRule ^(.*)$ $1f",
  "SetEnvIf a (.*) a=$1$1x\n".repeat(40),
  'Header append A "expr=x%{resp:A}" env=!none\n'.repeat(40),
])("rules that feed a value into itself end in 500 (%#)", async (lines) => {
  const server = await serveSite("", { f: "", ".htaccess": `RewriteEngine On\n${lines}` });
  expect(await server.status("/f", { x: "a".repeat(8000) })).toBe(500);
  expect(server.log()).toMatch(/keeps growing|longer than/);
});

test("force-no-vary takes Vary from the clients that it is set for", async () => {
  const lines = "VhostRules 2.4\nBrowserMatch MSIE force-no-vary\nHeader set Vary Cookie";
  const server = await serveSite(lines, { f: "" });
  const varyFor = async (agent) => (await server.get("/f", { "user-agent": agent })).headers.vary;
  expect([await varyFor("MSIE"), await varyFor("Firefox")]).toEqual([undefined, "Cookie"]);
});

test("an error page varies by what the condition of a Header always line read", async () => {
  const server = await serveSite(`VhostRules 2.4\nHeader always set A b "expr=-n req('Origin')"`);
  expect(await server.get("/none")).toMatchObject({ status: 404, headers: { vary: "Origin" } });
});
