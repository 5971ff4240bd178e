import { expect, test } from "vitest";
import { serveSite } from "../support/server.js";

const OUTSIDE = { from: "192.0.2.7" };
const page = (guard = "") => `<Location /s>\nSetHandler server-status\n${guard}\n</Location>`;

test.each([
  "",
  "Require all granted",
  "Require ip 10.0.0.1\nRequire all granted",
  "<RequireAll>\nRequire all granted\nRequire not ip 10.0.0.1\n</RequireAll>",
  "Require method GET",
  "<Limit POST>\nRequire ip 10.0.0.1\n</Limit>",
  "Order allow,deny\nAllow from all",
  "Deny from 10.0.0.1",
  "Require ip 10.0.0.1\nSatisfy any",
  "<IfModule mod_absent.c>\nRequire ip 10.0.0.1\n</IfModule>",
])("with the guard %j, which names nobody, only this machine sees the page", async (guard) => {
  const { status } = await serveSite(`VhostRules 2.4\n${page(guard)}`);
  const relayed = { "x-forwarded-for": "192.0.2.7" };
  expect([await status("/s"), await status("/s", OUTSIDE), await status("/s", relayed)]).toEqual([
    200, 403, 403,
  ]);
});

test.each([
  "Require ip 192.0.2.0/24",
  "<RequireAll>\nRequire all granted\nRequire ip 192.0.2.7\n</RequireAll>",
  "Order deny,allow\nDeny from all\nAllow from 192.0.2.7",
  "Order allow,deny\nAllow from 192.0.2.7",
])("the guard %j decides who sees the page", async (guard) => {
  const { status } = await serveSite(`VhostRules 2.4\n${page(guard)}`);
  const statuses = [
    await status("/s", OUTSIDE),
    await status("/s", { from: "10.0.0.1" }),
    await status("/s"),
  ];
  expect(statuses).toEqual([200, 403, 403]);
});

test("a .htaccess cannot ask for the page, nor have a file's source by asking", async () => {
  const { status } = await serveSite("<Directory />\nAllowOverride All\n</Directory>", {
    "d/.htaccess": "SetHandler server-status",
    "d/f": "secret",
  });
  expect(await status("/d/f")).toBe(403);
});

test("under the 1.2 rules, a block for mod_status stays skipped", async () => {
  const { status } = await serveSite(`<IfModule mod_status.c>\n${page()}\n</IfModule>`);
  expect(await status("/s")).toBe(404);
});

test("the page is never kept, takes Header lines, and repeats no text of the client's", async () => {
  const { get, status } = await serveSite(page("Header set X-Own yes"), { index: "" });
  expect((await get("/s?refresh=3")).headers).toMatchObject({
    "cache-control": "no-store",
    "x-own": "yes",
    refresh: "3",
  });
  expect((await get("/s?refresh=0;url=//elsewhere.test")).headers.refresh).toBe("10");
  expect(await status("/s", { method: "DELETE" })).toBe(405);
});
