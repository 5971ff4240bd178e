import { userInfo } from "node:os";
import { expect, test } from "vitest";
import { section, vhost } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const site = (lines, documents) =>
  serveSite(lines, { "f.txt": "f", "d/f.txt": "d/f", ...documents }, { rules: "2.4" });

test.each([
  ["%{SCRIPT_USER}", userInfo().username],
  ["%{LAST_MODIFIED}", expect.stringMatching(/^1997072[678]\d{6}$/)],
  ["%{HANDLER} %{CONTENT_TYPE} %{REQUEST_STATUS}", "text/plain text/plain 200"],
  [
    "%{SERVER_PROTOCOL_VERSION} %{SERVER_PROTOCOL_VERSION_MAJOR}.%{SERVER_PROTOCOL_VERSION_MINOR}",
    "1001 1.1",
  ],
  ["%{API_VERSION} %{SERVER_ADMIN}", "20120211 [no address given]"],
  ["%{env:MATCH_FOLDER} %{env:match_stem} %{env:MATCH_TOP}", "d f d"],
  ["%{env:SCRIPT_URI}", "http://main.test/d/f.txt"],
])("%s has its value", async (text, value) => {
  const server = await site(
    [
      `RewriteEngine On\nHeader set X-A "expr=${text}"\n`,
      section('DirectoryMatch "/htdocs/(?<folder>\\w+)/"'),
      section('FilesMatch "^(?<stem>\\w+)"'),
      section('LocationMatch "^/(?<top>\\w+)"'),
    ].join(""),
  );
  expect((await server.get("/d/f.txt")).headers["x-a"]).toEqual(value);
});

test("UNIQUE_ID differs for each request, and is the same in its header and its log", async () => {
  const server = await site('Header set X-Id %{UNIQUE_ID}e\nCustomLog log "%{UNIQUE_ID}e"');
  const ids = [(await server.get("/f.txt")).headers["x-id"], (await server.get("/f.txt")).headers["x-id"]];
  expect(ids[0]).not.toBe(ids[1]);
  expect(server.log("log")).toBe(`${ids.join("\n")}\n`);
});

test("log items are of the client's URL or of the last internal redirect, as in Apache", async () => {
  const format = "%U %>U %q %<q %s %>s %m %<m %R %{a}e %<{a}e %{kept}n";
  const server = await site(
    [
      section("Directory @ROOT@/htdocs", "AllowOverride All"),
      "Header note Content-Type kept\nErrorDocument 405 /f.txt",
      `CustomLog log "${format}"\nCustomLog marked %U env=a`,
    ].join("\n"),
    { ".htaccess": "RewriteEngine On\nRewriteRule ^p /none?z [E=a:1,L]" },
  );
  await server.get("/p?x");
  await server.get("/d/f.txt?y", { method: "DELETE" });
  expect(server.log("log").split("\n")).toEqual([
    "/p /none ?z ?z 200 404 GET GET redirect-handler - 1 -",
    "/d/f.txt /f.txt  ?y 405 405 GET DELETE - - - text/plain",
    "",
  ]);
  expect(server.log("marked")).toBe("/p\n");
});

test("%L ties a line of the access log to the error log's", async () => {
  const server = await site(`CustomLog log "%L %{c}L"\n${section("Location /d", "Require all denied")}`);
  await server.get("/f.txt");
  await server.get("/d/f.txt");
  const { id, connection } = JSON.parse(server.log());
  expect(server.log("log")).toBe(`- -\n${id} ${connection}\n`);
  expect(id).toMatch(/^[\w-]{27}$/);
});

test.each([
  'RequestHeader edit If-None-Match "-gzip\\"$" "\\""',
  'RequestHeader edit If-None-Match \'^"((.*)-gzip)"$\' \'"$1", "$2"\'',
  'Header edit ETag -gzip ""',
])("a compressed file gets 304 behind %s", async (line) => {
  const server = await site(`SetOutputFilter DEFLATE\n${line}`, { "long.txt": "a".repeat(500) });
  const gzip = { "accept-encoding": "gzip" };
  const { etag } = (await server.get("/long.txt", gzip)).headers;
  expect(await server.status("/long.txt", { ...gzip, "if-none-match": etag })).toBe(304);
  expect(await server.status("/long.txt", { ...gzip, "if-none-match": '"other"' })).toBe(200);
});

test("an early RequestHeader gives RemoteIPHeader its value, and is applied once", async () => {
  const server = await site(
    'RequestHeader set X-Ip "expr=%{HTTP:X-Edge}" early\nRemoteIPHeader X-Ip\nHeader set X-A "expr=%{REMOTE_ADDR} [%{HTTP:X-Ip}]"',
  );
  const { headers } = await server.get("/f.txt", { "x-ip": "192.0.2.1", "x-edge": "192.0.2.2" });
  expect(headers["x-a"]).toBe("192.0.2.2 []");
});

test("vhosts that differ in any one setting share no outcome", async () => {
  const server = await site(
    vhost("*:80", "ServerName a.test") + vhost("*:80", "ServerName b.test", "AllowEncodedSlashes On"),
  );
  const statuses = [];
  for (const host of ["a.test", "b.test", "a.test"])
    statuses.push(await server.status("/d%2ff.txt", { host }));
  expect(statuses).toEqual([404, 200, 404]);
});

test("DOCUMENT_ROOT keeps a last slash, so a rule that counts on it finds its file", async () => {
  const rules = [
    "RewriteEngine On",
    "RewriteCond %{DOCUMENT_ROOT}$1.txt -f",
    "RewriteRule (.*) %{DOCUMENT_ROOT}/$1.txt",
  ];
  const server = await site(`DocumentRoot htdocs/\n${section("Directory @ROOT@/htdocs", ...rules)}`);
  expect((await server.get("/f")).body).toBe("f");
});
