import { expect, test } from "vitest";
import { nextTurn, withAllowance } from "../../../src/lang/pattern/allowance.ts";
import { compilePattern, testPattern } from "../../../src/lang/pattern/pattern.ts";
import { serveSite } from "../../support/server.js";

const RULES = String.raw`RewriteEngine On
RewriteCond %{HTTP:X-Slow} ^(a+)+\1b
RewriteRule ^ - [G]
RewriteCond %{HTTP_COOKIE} (^|;\s*)lang=([^;]+)
RewriteRule ^/$ /%2.txt`;

const cookie = (crumbs) => ({ cookie: `${`_id=${"x".repeat(50)}; `.repeat(crumbs)}lang=de` });

test("while slow matches use up the shared time, they alone are refused", async () => {
  const server = await serveSite(RULES, { "de.txt": "Hallo" });
  const order = [];
  const clients = [];
  while (clients.length < 11) clients.push(await server.connect());
  const send = async (headers) => order.push((await clients.pop().get("/", headers)).status);
  const slow = Array.from({ length: 8 }, () => send({ "x-slow": `${"a".repeat(4000)}!b` }));
  await Promise.race(slow);
  await Promise.all([...slow, ...[1, 25, 140].map((crumbs) => send(cookie(crumbs)))]);
  expect(order.toSorted()).toEqual([...Array(3).fill(200), ...Array(8).fill(403)]);
});

test.each([
  [String.raw`(^|;\s*)lang=([^;]+)`, [true, true, true], cookie(25).cookie],
  [String.raw`(^|;\s*)lang=([^;]+)`, ["PatternPostponed", true, true], cookie(140).cookie],
  [
    String.raw`^(a+)+\1b`,
    ["PatternPostponed", "PatternPostponed", "PatternTimeout"],
    `${"a".repeat(4000)}!b`,
  ],
])("while others wait, a request's turns at %s give %j", async (source, expected, text) => {
  const waiting = nextTurn(0);
  const results = [0, 1, 2].map((turn) => {
    try {
      return withAllowance(turn, () => testPattern(compilePattern(source), text));
    } catch (error) {
      return error.constructor.name;
    }
  });
  await waiting;
  expect(results).toEqual(expected);
});

test("one request's slow patterns share one limit", async () => {
  const rule = "RewriteCond %{HTTP:X-Slow} (?=.*a!)b++\nRewriteRule ^ - [G]\n";
  const statusUnder = async (count) => {
    const server = await serveSite(`RewriteEngine On\n${rule.repeat(count)}`, { f: "" });
    return server.status("/f", { "x-slow": `${"a".repeat(600)}!b` });
  };
  expect([await statusUnder(1), await statusUnder(20)]).toEqual([200, 403]);
});

test("a request that has not waited yet goes before one that has", async () => {
  const order = [];
  await Promise.all([1, 0, 1, 0].map((turns) => nextTurn(turns).then(() => order.push(turns))));
  expect(order).toEqual([0, 0, 1, 1]);
});

const LONG = "a".repeat(4000);
const unless = (expression) => `<If "${expression}">\nRequire all denied\n</If>\n`;
const serveHtaccess = (text) =>
  serveSite("VhostRules 2.4\n<Directory />\nAllowOverride All\n</Directory>", { ".htaccess": text, f: "" });

test.each([
  ["-strmatch", unless(`%{QUERY_STRING} -strmatch '*${LONG}b'`)],
  ["-strcmatch", unless(`%{QUERY_STRING} -strcmatch '*${LONG}b'`)],
  ["-fnmatch", unless(`%{QUERY_STRING} -fnmatch '*[${"b".repeat(4000)}]'`)],
  ["functions", unless(`md5(${"base64(".repeat(19)}%{QUERY_STRING}${")".repeat(20)} == ''`).repeat(9)],
  ["escape()", unless("escape(%{QUERY_STRING}) == ''").repeat(500)],
  ["joining", unless(`'${"%{QUERY_STRING}".repeat(200)}' == ''`).repeat(20)],
  [
    "RewriteCond",
    `RewriteEngine On\n${`RewriteCond ${"%{QUERY_STRING}".repeat(400)} =b [OR]\n`.repeat(20)}RewriteCond a =b\nRewriteRule ^ -`,
  ],
  ["Header edit*", `Header set X "expr=%{QUERY_STRING}"\n${"Header edit* X a a\n".repeat(30)}`],
])("the work of %s counts against the request's limit", async (_, htaccess) => {
  const client = await (await serveHtaccess(htaccess)).connect();
  expect((await client.get("/f?aa")).status).toBe(200);
  expect((await client.get(`/f?${"a".repeat(7000)}`)).status).toBe(403);
});
