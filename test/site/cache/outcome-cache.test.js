import { expect, onTestFinished, test, vi } from "vitest";
import { clock } from "../../../src/base/clock.ts";
import { section, vhost } from "../../support/root.js";
import { serveSite } from "../../support/server.js";
import { openSite } from "../../support/site.js";

/** The moment never ends, so a response that is wrongly kept is sure to be given again. */
function stopClock() {
  const tick = vi.spyOn(clock, "tick").mockImplementation(() => undefined);
  onTestFinished(() => tick.mockRestore());
}

const rewritten = (condition) => `RewriteEngine On\nRewriteCond ${condition}\nRewriteRule ^/f$ /g`;

test.each([
  ["a header", rewritten("%{HTTP:X-Key} =1"), { "x-key": 1 }],
  ["the address", rewritten("%{REMOTE_ADDR} =127.0.0.2"), { from: "127.0.0.2" }],
  ["the local address", rewritten("%{SERVER_ADDR} =127.0.0.2"), { to: "127.0.0.2:80" }],
  ["the name", `UseCanonicalName Off\n${rewritten("%{SERVER_NAME} =b.test")}`, { host: "b.test" }],
  [
    "the client's name",
    `HostnameLookups On\n${rewritten("%{REMOTE_HOST} =two.test")}`,
    { from: "127.0.0.2" },
  ],
  ["the query", rewritten("%{QUERY_STRING} q"), { query: "?q" }],
  ["the request line", rewritten("%{THE_REQUEST} \\?"), { query: "?" }],
  ["a variable", `SetEnvIf X-Key 1 key\n${rewritten("%{ENV:key} 1")}`, { "x-key": 1 }],
  ["any of several headers", `SetEnvIf ^X-K 1 key\n${rewritten("%{ENV:key} 1")}`, { "x-key": 1 }],
  [
    "an edited header",
    `RequestHeader append X-Key 2 early\n${rewritten("%{HTTP:X-Key} ^1")}`,
    { "x-key": 1 },
  ],
  [
    "the index's own rules",
    `${section("Files index", "Require ip 127.0.0.1")}DirectoryIndex index g`,
    { from: "127.0.0.2" },
    "/",
  ],
])(
  "a response that depends on %s is not given to another client",
  async (_, lines, { query = "", ...other }, path = "/f") => {
    const server = await serveSite(lines, { f: "f", index: "f", g: "g" });
    stopClock();
    for (let turn = 0; turn < 2; turn++) {
      expect((await server.get(path)).body).toBe("f");
      expect((await server.get(path + query, other)).body).toBe("g");
    }
  },
);

test("vhosts that share their files and rules still redirect to their own names", async () => {
  const server = await serveSite(
    ["a", "b"].map((name) => vhost("main.test", `ServerName ${name}.test`)).join(""),
    { "d/f": "" },
  );
  stopClock();
  for (const host of ["a.test", "b.test"])
    expect((await server.get("/d", { host })).headers.location).toBe(`http://${host}/d/`);
});

test("a rewritten response that depends only on the path and the disk is kept, whatever the query", async () => {
  const htaccess = "RewriteEngine On\nRewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule . /index.html [L]";
  const ask = await openSite("", { files: { "htdocs/.htaccess": htaccess, "htdocs/index.html": "" } });
  stopClock();
  expect(ask("/route?a").response).toBe(ask("/route?b").response);
});
