// What Apache's manual page claims, one test for each claim.
import { expect, test, vi } from "vitest";
import { hostsResolver } from "../../src/base/dns/hosts-file.ts";
import { configure, HOSTS, vhost } from "../support/root.js";
import { serve } from "../support/server.js";

const site = (name, address, ...lines) =>
  vhost(address, `ServerName ${name}.test`, `Header set Site ${name}`, ...lines);

/** Gives a function that says which site answers a name, or with no name a path, on an address. */
async function sites(...lines) {
  const server = await serve(["ServerName main.test", "Header set Site main", ...lines].join("\n"), {
    files: { "htdocs/index.html": "", "htdocs/def/index.html": "", "htdocs/abcdef/index.html": "" },
  });
  return async (address, name, path = "/") =>
    (await server.get(path, { to: `${address}:80`, host: name ? `${name}.test` : "" })).headers.site;
}

function watchedResolver() {
  const resolver = hostsResolver(HOSTS, "box.test");
  return { ...resolver, addresses: vi.fn(resolver.addresses), names: vi.fn(resolver.names) };
}

test("1. an IP-based vhost on the main address needs a bogus main ServerName", async () => {
  expect(await (await sites(site("a", "127.0.0.1")))("127.0.0.1", "other")).toBe("main");
  expect(await (await sites("ServerName three.test", site("a", "127.0.0.1")))("127.0.0.1", "other")).toBe(
    "a",
  );
});

test("2. a scan matches an IP-based vhost through another address, but not every one", async () => {
  const who = await sites(site("a", "127.0.0.2"), site("b", "127.0.0.3"));
  expect(await who("127.0.0.3", "a")).toBe("a");
  expect(await who("127.0.0.2", "b")).toBe("a");
});

test("the A/B/C example: Host A reaches A on B's and C's addresses, and A's address serves only A", async () => {
  const who = await sites(site("a", "127.0.0.2"), site("b", "127.0.0.1"), site("c", "127.0.0.3"));
  expect([await who("127.0.0.1", "a"), await who("127.0.0.3", "a")]).toEqual(["a", "a"]);
  for (const name of ["a", "b", "c", "main", undefined]) expect(await who("127.0.0.2", name)).toBe("a");
});

test("3. name-based vhosts mix freely with IP-based ones, but cannot follow a _default_", async () => {
  const mixed = await sites(
    site("a", "127.0.0.2"),
    site("b", "127.0.0.1"),
    site("c", "127.0.0.3"),
    site("d", "127.0.0.1"),
  );
  expect([await mixed("127.0.0.1", "b"), await mixed("127.0.0.1", "d")]).toEqual(["b", "d"]);
  const hidden = await sites(site("a", "127.0.0.1"), site("z", "_default_"), site("b", "127.0.0.1"));
  expect([await hidden("127.0.0.1", "a"), await hidden("127.0.0.1", "b")]).toEqual(["a", "z"]);
});

test("4. a DNS name in <VirtualHost> makes the server rely on DNS to boot", async () => {
  const text = `ServerName main.test\n${site("a", "two.test")}`;
  expect((await configure(text)).config.vhosts[0].addresses[0].address).toBe("127.0.0.2");
  expect((await configure(text, { hosts: "127.0.0.1 main.test" })).config.vhosts).toEqual([]);
});

test("5. a vhost without ServerName costs a DNS lookup", async () => {
  const resolver = watchedResolver();
  const { config } = await configure(`ServerName main.test\n${vhost("127.0.0.2")}${site("c", "127.0.0.3")}`, {
    resolver,
  });
  expect(resolver.names.mock.calls).toEqual([["127.0.0.2"]]);
  expect(config.vhosts[0].name).toBe("two.test");
});

test("6. the main server's name is always looked up, whether it is given or the machine's", async () => {
  const resolver = watchedResolver();
  await configure("ServerName main.test", { resolver });
  await configure("", { resolver });
  expect(resolver.addresses.mock.calls).toEqual([["main.test"], ["box.test"]]);
});

test("7. a ServerPath that is a prefix of a later one is always matched in its place", async () => {
  const [short, long] = [
    site("short", "127.0.0.1", "ServerPath /abc"),
    site("long", "127.0.0.1", "ServerPath /abcdef"),
  ];
  expect(await (await sites(short, long))("127.0.0.1", undefined, "/abcdef/")).toBe("short");
  expect(await (await sites(long, short))("127.0.0.1", undefined, "/abcdef/")).toBe("long");
});

test("8. a Port statement makes a vhost IP-based, and it steals all hits to the main address", async () => {
  const who = await sites(site("a", "127.0.0.1"), site("thief", "127.0.0.1", "Port 8080"));
  for (const name of ["a", "main", "other", undefined]) expect(await who("127.0.0.1", name)).toBe("thief");
});

test("9. of two IP-based vhosts with one address the later is matched, as when the main name resolves elsewhere", async () => {
  const who = await sites("ServerName three.test", site("a", "127.0.0.1"), site("b", "127.0.0.1"));
  expect([await who("127.0.0.1", "other"), await who("127.0.0.1", undefined)]).toEqual(["b", "b"]);
});

test("10. the last name-based vhost takes unmatched hits, but only on request: the page's own algorithm says otherwise", async () => {
  const both = [site("a", "127.0.0.1"), site("b", "127.0.0.1")];
  expect(await (await sites("UnmatchedHost last-name-based", ...both))("127.0.0.1", "other")).toBe("b");
  expect(await (await sites(...both))("127.0.0.1", "other")).toBe("main");
});
