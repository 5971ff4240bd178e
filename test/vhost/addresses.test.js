import { expect, test } from "vitest";
import { vhost } from "../support/root.js";
import { serveSite } from "../support/server.js";

const redirectOf = async (server, request) => (await server.get("/dir", request)).headers.location;
const DIR = { "dir/f.txt": "" };

test("IPv6 addresses compare by value, and an IPv4-mapped one is its IPv4 address", async () => {
  const server = await serveSite(
    vhost("[2001:DB8:0:0::1]") + vhost("[::ffff:127.0.0.2]", "ServerName four.test"),
    DIR,
  );
  expect(await redirectOf(server, { to: "[2001:db8::0:1]:80" })).toBe("http://[2001:db8::1]/dir/");
  expect(await redirectOf(server, { host: "[2001:db8:0::1]" })).toBe("http://[2001:db8::1]/dir/");
  expect(await redirectOf(server, { to: "[::ffff:127.0.0.2]:80" })).toBe("http://four.test/dir/");
});

test.each([
  ["Port 443\nUrlScheme https", "https://main.test/dir/"],
  ["Port 80\nUrlScheme https", "https://main.test:80/dir/"],
  ["Port 443", "http://main.test:443/dir/"],
  [`Port 443\n${vhost("127.0.0.1", "ServerName Main.Test")}UrlScheme https`, "https://Main.Test/dir/"],
])("generated URLs follow %j", async (lines, location) => {
  expect(await redirectOf(await serveSite(lines, DIR))).toBe(location);
});

test.each(["0.0.0.0", "[::]"])("<VirtualHost %s> means any address", async (address) => {
  expect(await redirectOf(await serveSite(vhost(address, "ServerName any.test"), DIR))).toBe(
    "http://any.test/dir/",
  );
});

test("a name outside ASCII matches its Punycode form", async () => {
  const server = await serveSite(
    vhost("127.0.0.1", "ServerName bücher.test.", "ServerAlias *.münchen.test,?.test"),
    DIR,
  );
  for (const host of ["xn--bcher-kva.test", "www.xn--mnchen-3ya.test", "x.test"]) {
    expect(await redirectOf(server, { host })).toBe("http://xn--bcher-kva.test/dir/");
  }
});

test.each(["ftp://main.test/", "https://main.test/", "http://away.test/", "http://main.test:81/"])(
  "%s is a proxy request",
  async (target) => {
    expect(await (await serveSite("", DIR)).status(target)).toBe(403);
  },
);

test("the port comparison warns once when it turns away a name that would have matched", async () => {
  const server = await serveSite(vhost("127.0.0.1", "ServerName a.test"), DIR);
  await server.get("/", { host: "unknown.test:9000" });
  expect(server.log()).toBe("");
  for (const host of ["a.test:9000", "a.test:9001"]) await server.get("/", { host });
  expect(server.log().trim().split("\n").map(JSON.parse)).toMatchObject([
    { level: 40, msg: expect.stringContaining('"Port 9000"') },
  ]);
});
