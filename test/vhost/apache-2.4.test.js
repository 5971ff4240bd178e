import { expect, test } from "vitest";
import { hostsResolver } from "../../src/base/dns/hosts-file.ts";
import { matcherFor } from "../../src/vhost/matcher.ts";
import { configure, vhost } from "../support/root.js";
import { serve } from "../support/server.js";

const modern = (text, options) => configure(`VhostRules 2.4\n${text}`, options);

test.each([
  ["127.0.1.1 box.example.test box", "box", "box.example.test"],
  ["127.0.1.1 box box.test", "box.test", "box.test"],
  ["127.0.1.1 box", "box", "127.0.1.1"],
  ["", "box.test", "127.0.0.1"],
])("with the hosts file %j, the machine %s calls itself %s", async (hosts, machine, name) => {
  const { config } = await modern(vhost("*"), { resolver: hostsResolver(hosts, machine) });
  expect([config.main.name, config.vhosts[0].name]).toEqual([name, name]);
});

test.each([
  ["::1", "a.test", []],
  ["[::1]", "first.test", ["alias-never-matches"]],
])("ServerAlias %s gives the name [::1] to %s", async (alias, name, codes) => {
  const { config, problems } = await modern(
    vhost("*", "ServerName first.test") + vhost("*", "ServerName a.test", `ServerAlias ${alias}`),
  );
  const arrival = matcherFor(config).arrive({ address: "::1", port: 80 }, false);
  expect(arrival.match({ path: "/", host: { name: "[::1]" } }).server.name).toBe(name);
  expect(problems.map(({ code }) => code)).toEqual(codes);
});

test.each([
  ["Port 8080", [8080], 8080],
  ["ServerName main.test:8080", [8080], 8080],
  ["Port 8080\nListen 81 http", [81], 8080],
])("%j listens on %j, and gives an address with no port %d", async (lines, ports, port) => {
  const { config } = await modern(`${lines}\n${vhost("127.0.0.1 *")}`);
  expect(config.listens.map((listen) => listen.port)).toEqual(ports);
  expect(config.vhosts[0].addresses.map((address) => address.port)).toEqual([port, 0]);
});

test("a later ServerName keeps the scheme of the one above, but not its port", async () => {
  const { config } = await modern("ServerName https://old.test:8443\nServerName main.test");
  expect(config.main).toMatchObject({ name: "main.test", scheme: "https", urlPort: undefined });
});

test("a name in a target of another scheme chooses neither the server, nor its folder, nor its redirects", async () => {
  const sites =
    vhost("*", "ServerName first.test") + vhost("*", "ServerAlias *.open", "VirtualDocumentRoot sites/%0");
  const server = await serve(`VhostRules 2.4\nServerName main.test\n${sites}`, {
    files: { "sites/a.open/dir/f": "open", "sites/a.closed/dir/f": "closed" },
  });
  expect((await server.get("https://a.closed/dir/f", { host: "a.open" })).body).toBe("open");
  expect((await server.get("https://a.closed/dir", { host: "a.open" })).headers.location).toBe(
    "http://a.open/dir/",
  );
});
