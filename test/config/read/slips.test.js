// Lines that Apache takes, though they do not do what they seem to. One of them must not close a whole site.
import { expect, test } from "vitest";
import { load } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

test.each([
  ["AddType font/woff *.woff", "never-matches"],
  ["Allow from 192.168.1.*", "never-matches"],
  ["Redirect 301 old.html /new", "never-matches"],
  ["AddType x-mapp-php5 .html", "runs-code"],
  ["Header set Connection keep-alive", "protocol-header"],
  ["Header unset Date", "protocol-header"],
  ["SetOutputFilter RATE_LIMIT", "not-honoured"],
  ["<Limit GTE>\n</Limit>", "unknown-method"],
  ["<Files a>\n<Files b>\n</Files>\n</Files>", "nested-files"],
  ["<Location />\nAllowOverride All\n</Location>", "late-override"],
  ["AllowOverride All Nonfatal=Unknown", "nonfatal"],
  ["RewriteCond %{HTTP_ORIGIN} .", "rewrite-variable"],
  ["RewriteRule ^/a - [H=perl-script]", "rewrite-refuses"],
])("%j is the warning %s", async (line, code) => {
  const { problems, errors } = await load(line, { rules: "2.4" });
  expect(errors).toEqual([]);
  expect(problems).toContainEqual(expect.objectContaining({ code, severity: "warning" }));
});

test.each(["Deny from 192.168.1.*", "AddHandler cgi-script *.cgi", "AddType x-httpd-php *.php"])(
  "%s would leave something open, so it is an error",
  async (line) => {
    expect((await load(line, { rules: "2.4" })).errors).toHaveLength(1);
  },
);

test("under the 1.2 rules, an option that the main server adds with + has no effect, and is warned of", async () => {
  const lines = "Options None\nOptions +Indexes";
  expect((await load(lines)).problems).toContainEqual(expect.objectContaining({ code: "options-ignored" }));
  expect(await (await serveSite(lines, { f: "" })).status("/")).toBe(403);
  expect(await (await serveSite(`VhostRules 2.4\n${lines}`, { f: "" })).status("/")).toBe(200);
});

test.each([
  ['"access plus 1 yr 2 mins"', 31_536_120],
  ['"access plus 1 mon;"', 2_592_000],
  ["A60;", 60],
])("ExpiresDefault %s is %i seconds", async (expiry, seconds) => {
  const server = await serveSite(`ExpiresActive On\nExpiresDefault ${expiry}`, { f: "" });
  expect((await server.get("/f")).headers["cache-control"]).toBe(`max-age=${seconds}`);
});
