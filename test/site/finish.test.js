// What a page with includes or a listing must free, and stay within, after it has waited.
import { chmodSync, existsSync, readdirSync, readlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { serveSite } from "../support/server.js";

const ON = "Options Includes Indexes\nAddHandler server-parsed .shtml\n";
const DESCRIPTORS = "/proc/self/fd";

function isOpen(path) {
  return readdirSync(DESCRIPTORS).some((name) => {
    try {
      return readlinkSync(`${DESCRIPTORS}/${name}`) === path;
    } catch {
      return false;
    }
  });
}

test.skipIf(!existsSync(DESCRIPTORS))(
  "a page that gets 412 closes the large file that it includes",
  async () => {
    const server = await serveSite(`${ON}XBitHack Full`, {
      "x.html": '<!--#include file="large.txt" -->',
      "large.txt": Buffer.alloc(3_000_000),
    });
    chmodSync(`${server.root}/htdocs/x.html`, 0o754);
    const { status } = await server.get("/x.html", {
      "if-unmodified-since": "Mon, 01 Jan 1990 00:00:00 GMT",
    });
    expect([status, isOpen(`${server.root}/htdocs/large.txt`)]).toEqual([412, false]);
  },
);

test.each(["/f.txt", "/a.shtml", "/"])("the header rules of %s stay within the allowance", async (path) => {
  const slow = `Header set X-A b "expr=%{HTTP:X-Long} -strmatch '*${"a".repeat(2000)}b'"\n`;
  const server = await serveSite(ON + slow.repeat(4), { "f.txt": "", "a.shtml": "" });
  expect(await server.status(path)).toBe(200);
  expect((await server.get(path, { "x-long": "a".repeat(8000) })).status).toBe(403);
});

test("IndexIgnore stays within the allowance", async () => {
  const server = await serveSite(ON + `IndexIgnore *${"a".repeat(120)}b\n`.repeat(600), {
    ["a".repeat(250)]: "",
  });
  expect(await server.status("/")).toBe(403);
});

test.skipIf(!existsSync(DESCRIPTORS))("a large as-is file is closed when a header rule fails", async () => {
  const lines = `VhostRules 2.4\nAddHandler send-as-is .asis\nHeader set X-A "expr=${"%{QUERY_STRING}".repeat(20)}"`;
  const server = await serveSite(lines, { "a.asis": `X-B: b\n\n${"a".repeat(3_000_000)}` });
  expect([
    await server.status(`/a.asis?${"x".repeat(4000)}`),
    isOpen(`${server.root}/htdocs/a.asis`),
  ]).toEqual([500, false]);
});
