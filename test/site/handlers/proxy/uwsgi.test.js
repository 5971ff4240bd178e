import { describe, expect, onTestFinished, test } from "vitest";
import { startUwsgi, UWSGI } from "../../../../scripts/lib/uwsgi.js";
import { closedPort, ok, rawBackend } from "../../../support/backend.js";
import { requestText } from "../../../support/client.js";
import { vhostd } from "../../../support/command.js";
import { Http2Client } from "../../../support/http2.js";
import { makeRoot } from "../../../support/root.js";
import { serveSite } from "../../../support/server.js";
import { HTTPS, secureVhost, serveTls } from "../../../support/tls.js";

/** Returns the variables in a uwsgi packet. */
function variablesIn(text) {
  const packet = Buffer.from(text, "latin1");
  const words = [];
  for (let at = 4; at < 4 + packet.readUInt16LE(1); at += 2 + words.at(-1).length)
    words.push(packet.toString("latin1", at + 2, at + 2 + packet.readUInt16LE(at)));
  return Object.fromEntries(words.flatMap((word, at) => (at % 2 ? [] : [[word, words[at + 1]]])));
}

/** Starts a site in whose lines and files `APP` is a uwsgi back end. `sent` returns the variables that a path gives it. */
async function site(lines, documents = {}) {
  const backend = await rawBackend((socket) => socket.end(ok("")));
  const fill = (text) => text.replaceAll("APP", `uwsgi://127.0.0.1:${backend.port}`);
  const files = Object.fromEntries(Object.entries(documents).map(([name, text]) => [name, fill(text)]));
  const server = await serveSite(fill(lines), files, { rules: "2.4" });
  async function sent(path, headers) {
    expect(await server.status(path, headers)).toBe(200);
    return variablesIn(backend.heard.at(-1));
  }
  return { ...server, backend, sent };
}

test.each([
  ["ProxyPass / APP/", "/", "", "/"],
  ["ProxyPass / APP/", "/a/b%20c?d", "", "/a/b c"],
  ["ProxyPass /m APP/", "/m", "/m", "/"],
  ["ProxyPass /m APP/", "/m/", "/m/", "/"],
  ["ProxyPass /m APP/", "/m/m/a/", "/m", "/m/a/"],
  ["ProxyPass /m APP", "/m/a", "/m", "/a"],
  ["ProxyPass /m APP/m", "/m/a", "", "/m/a"],
  ["ProxyPass /m APP/deep", "/m/a", "/m/a", "/deep/a"],
  ["ProxyPass /m/ APP/ nocanon", "/m/a%20b", "/m", "/a b"],
  ["RewriteEngine On\nRewriteRule ^/m/(.*) APP/$1 [P]", "/m/a", "/m", "/a"],
  ["SetHandler proxy:APP", "/m/a", "", "/m/a"],
  ["BalancerMember balancer://b APP\nProxyPass /m/ balancer://b/", "/m/a", "/m", "/a"],
])("under %j, %s has the script name '%s' and the path info '%s'", async (lines, path, name, info) => {
  expect(await (await site(lines)).sent(path)).toMatchObject({ SCRIPT_NAME: name, PATH_INFO: info });
});

test("the application gets Authorization and SetEnv's variables, and no X-Forwarded-For", async () => {
  const { sent } = await site("ProxyPass / APP/\nSetEnv UWSGI_SCRIPT blog");
  const variables = await sent("/", { authorization: "Bearer x" });
  expect(variables).toMatchObject({ HTTP_AUTHORIZATION: "Bearer x", UWSGI_SCRIPT: "blog" });
  expect(variables).not.toHaveProperty("HTTP_X_FORWARDED_FOR");
});

test("a .htaccess can neither choose a uwsgi back end nor command one", async () => {
  const { sent, status } = await site(
    "<Directory />\nAllowOverride All\n</Directory>\n<Location /app>\nSetHandler proxy:APP\n</Location>",
    {
      "rule/.htaccess": "RewriteEngine On\nRewriteRule ^ APP/ [P]",
      "handler/.htaccess": "SetHandler proxy:APP",
      "app/.htaccess": "SetEnv UWSGI_FILE /tmp/mine.py\nSetEnv COLOUR blue",
    },
  );
  expect([await status("/rule/a"), await status("/handler/a")]).toEqual([403, 403]);
  const { UWSGI_FILE, COLOUR } = await sent("/app/a");
  expect([UWSGI_FILE, COLOUR]).toEqual([undefined, "blue"]);
});

test("variables that do not fit in a packet get 431, and nothing is sent", async () => {
  const { status, backend } = await site(`ProxyPass / APP/\nSetEnv A ${"a".repeat(7000)}`);
  const headers = Object.fromEntries([..."abcdefgh"].map((name) => [name, "x".repeat(7500)]));
  expect([await status("/", headers), backend.heard]).toEqual([431, []]);
});

test("a back end that is down gets 503", async () => {
  const { status } = await serveSite(`ProxyPass / uwsgi://127.0.0.1:${await closedPort()}/`);
  expect(await status("/")).toBe(503);
});

test.each([
  ["VhostRules 2.4", 200],
  ["LoadModule proxy_uwsgi_module a.so", 200],
  ["", 404],
])("after '%s', <IfModule mod_proxy_uwsgi.c> gives %i", async (line, expected) => {
  const { port } = await rawBackend((socket) => socket.end(ok("")));
  const block = `<IfModule mod_proxy_uwsgi.c>\nProxyPass /m uwsgi://127.0.0.1:${port}/\n</IfModule>`;
  expect(await (await serveSite(`${line}\n${block}`)).status("/m/a")).toBe(expected);
});

test("a bad line in <IfModule mod_proxy_uwsgi.c> leaves the other proxy blocks in force", async () => {
  const { url } = await rawBackend((socket) => socket.end(ok("")));
  const { status } = await serveSite(`VhostRules 2.4
    <IfModule mod_proxy.c>\nProxyPass /app/ ${url}\n</IfModule>
    <IfModule mod_proxy_uwsgi.c>\nProxyPass /m uwsgi://localhost/ timeot=1\n</IfModule>`);
  expect([await status("/app/"), await status("/m/")]).toEqual([200, 503]);
});

test("explain shows the variables, and -t accepts a slash on one side only", async () => {
  const lines =
    "VhostRules 2.4\nListen 8080\nServerName a.test\nProxyPass /m unix:app.sock|uwsgi://localhost/";
  const cwd = makeRoot({ "app.conf": lines });
  const run = (...args) => vhostd([...args, "-f", "app.conf"], { cwd });
  const [trace, check] = await Promise.all([
    run("explain", "--via", "127.0.0.1:8080", "http://a.test:8080/m/a"),
    run("-t"),
  ]);
  expect(trace.stdout).toMatch(/back end +unix:.*app\.sock[\s\S]*PATH_INFO=\/a\n[\s\S]*SCRIPT_NAME=\/m\n/);
  expect([check.status, check.stdout + check.stderr]).toEqual([0, expect.not.stringContaining("slash")]);
});

describe.skipIf(!UWSGI)("a real uWSGI", () => {
  async function passToUwsgi() {
    const { socket, stop } = await startUwsgi(makeRoot({}));
    onTestFinished(stop);
    return `ProxyPass /mailman3 unix:${socket}|uwsgi://localhost/\n`;
  }

  test("gets an upload with its length, even a chunked one", async () => {
    const client = await (await serveSite(await passToUwsgi())).connect();
    const body = "x".repeat(0x20000);
    const post = (own) => requestText("/mailman3/lists/", { method: "POST", ...own });
    await client.send(post({ "content-length": body.length }) + body);
    await client.send(`${post({ "transfer-encoding": "chunked" })}20000\r\n${body}\r\n0\r\n\r\n`);
    for (const _ of [1, 2])
      expect((await client.answer()).body).toMatch(
        /CONTENT_LENGTH=131072\n.*PATH_INFO=\/lists\/\n.*SCRIPT_NAME=\/mailman3\n.*body=131072\n/s,
      );
  });

  test("responds to HTTP/2, and knows of TLS", async () => {
    const server = await serveTls(`Protocols h2\n${await passToUwsgi()}${secureVhost("a")}`);
    const client = await Http2Client.overTls(await server.connect(HTTPS), "a.test");
    const { bytes } = await client.request("/mailman3/");
    expect(`${bytes}`).toMatch(/SERVER_PROTOCOL=HTTP\/2.0\n.*wsgi.url_scheme=https\n/s);
  });
});
