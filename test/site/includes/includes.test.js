import { chmodSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { httpBackend } from "../../support/backend.js";
import { requestText } from "../../support/client.js";
import { section } from "../../support/root.js";
import { moment, serveSite } from "../../support/server.js";

const ERROR = "[error]";
const ON = "Options Includes FollowSymLinks\nAddHandler server-parsed .shtml\nSSIErrorMsg [error]\n";

/** Serves `a.shtml`, in whose text `{` and `}` stand for the start and end tags. */
function servePage(page, lines = "", files = {}, rules = "2.4") {
  const tagged = (text) =>
    typeof text === "string" ? text.replace(/(?<![$%])\{(.*?)\}(?!")/g, "<!--#$1 -->") : text;
  const all = Object.entries({ "a.shtml": page, "part.txt": "part", ...files });
  return serveSite(ON + lines, Object.fromEntries(all.map(([name, text]) => [name, tagged(text)])), {
    rules,
  });
}

const output = async (...page) => (await (await servePage(...page)).get("/a.shtml")).body;

test.each([
  ['{set var="a" value="<b>"}{echo var="a"}{echo encoding="none" var="a"}', "&lt;b&gt;<b>"],
  ['{set var="a" value="x y"}{echo encoding="url" var="a" encoding="base64" var="a"}', "x%20yeCB5"],
  ['{config echomsg="?" errmsg="!"}{echo var="none"}{odd}', "?!"],
  ['{config timefmt="%Y"}{flastmod file="part.txt"} {fsize virtual="/part.txt"}', "1997   4 "],
  [`{if expr="v('DOCUMENT_NAME') =~ /(a)\\./"}{echo var="1"}{elif expr="true"}b{else}c{endif}`, "a"],
  ['{if expr="false"}{if expr="true"}a{else}b{endif}{else}c{endif}', "c"],
  ['{include virtual="/none" onerror="/part.txt"}', "part"],
  ['{include file="../part.txt"}{include file="/etc/hostname"}', ERROR + ERROR],
  [`{if expr="file('/etc/hostname') != ''"}read{endif}`, ERROR],
  ['{set var="PHP_ADMIN_VALUE" value="x"}', ERROR],
  ['{set var="a" value="b"}{exec cmd="echo $DOCUMENT_NAME \\$a; ls part.txt"}', "a.shtml b\npart.txt\n"],
  ["text <!--#echo ", `text ${ERROR}`],
])("%s gives %j", async (page, wanted) => {
  expect(await output(page)).toBe(wanted);
});

test.each([
  ["SSIStartTag <%\nSSIEndTag %>\nSSIUndefinedEcho none", '<%echo var="a" %>', "none"],
  ["SSITimeFormat %Y", '{echo var="LAST_MODIFIED"}', "1997"],
  ["SSILegacyExprParser On", '{if expr="$DOCUMENT_NAME = /^a/ && !$none"}old{endif}', "old"],
])("%s takes effect", async (lines, page, wanted) => {
  expect(await output(page, lines)).toBe(wanted);
});

test.each([
  ["", []],
  ["SSIETag On\nSSILastModified On", ["etag", "last-modified"]],
])("under %j a page has the validators %j, and never gets 304 or 206", async (lines, names) => {
  const server = await servePage("0123456789", lines);
  const { headers, status } = await server.get("/a.shtml", { "if-none-match": "*", range: "bytes=0-1" });
  expect([status, ["etag", "last-modified", "accept-ranges"].filter((name) => headers[name])]).toEqual([
    200,
    names,
  ]);
});

test("XBitHack Full gives 304 for a page that its group may execute", async () => {
  const server = await servePage("", "XBitHack Full", { "x.html": '{include file="part.txt"}' });
  chmodSync(`${server.root}/htdocs/x.html`, 0o754);
  const { body, headers } = await server.get("/x.html");
  expect(body).toBe("part");
  expect((await server.get("/x.html", { "if-modified-since": headers["last-modified"] })).status).toBe(304);
});

test.each([
  [section("Location /part.txt", "Require all denied")],
  [section("Files part.txt", "Require all denied")],
  ["RewriteEngine On\nRewriteRule part - [F]"],
  [
    `SetEnvIf Request_URI part closed\n${section("Location /", "Order allow,deny", "Allow from all", "Deny from env=closed")}`,
  ],
  [`SetEnvIf Request_URI shtml open\n${section("Location /", "Require env open")}`],
  [section("Location /", `Require expr "%{REQUEST_URI} !~ /part/"`)],
])("an included URL meets the guard %j", async (lines) => {
  const server = await servePage(
    '{set var="open" value="1"}{include virtual="/part.txt"}{fsize virtual="/part.txt"}',
    lines,
  );
  expect(await server.status("/part.txt")).toBe(403);
  expect((await server.get("/a.shtml")).body).toBe(ERROR + ERROR);
});

test.each([
  ["2.4", "Options IncludesNOEXEC"],
  ["1.2.2", section("Location /", "Options Includes IncludesNOEXEC")],
  ["1.2.2", section("Location /", "Options +IncludesNOEXEC")],
])("under the %s rules, %j forbids exec and parts that are not text", async (rules, lines) => {
  const page = '{exec cmd="echo ran"}{include file="a.png"}{include file="part.txt"}';
  expect(await output(page, lines, { "a.png": "image" }, rules)).toBe(`${ERROR}${ERROR}part`);
});

test("a .htaccess that may only ask for IncludesNOEXEC gets no more by writing Includes", async () => {
  const lines = section("Directory /", "Options None", "AllowOverride Options=IncludesNOEXEC");
  expect(await output('{exec cmd="echo ran"}', lines, { ".htaccess": "Options Includes" })).toBe(ERROR);
});

test("no page includes what is never served", async () => {
  const files = { ".htpasswd": "secret", "x.php": "<?php secret" };
  expect(await output('{include file=".htpasswd"}{include file="x.php"}', "", files)).toBe(ERROR + ERROR);
});

test("a precompressed copy is used neither for a page nor for a part", async () => {
  const files = { "a.shtml.gz": gzipSync("source"), "part.txt.gz": gzipSync("other") };
  const server = await servePage('{include file="part.txt"}', "Precompressed On", files);
  expect((await server.get("/a.shtml", { "accept-encoding": "gzip" })).body).toBe("part");
});

test.each([
  ["2.4", `${"a".repeat(11)}${ERROR}`],
  ["1.2.2", `a${ERROR}`],
])("under the %s rules, a page that includes itself ends", async (rules, wanted) => {
  expect(await output('a{include file="a.shtml"}', "", {}, rules)).toBe(wanted);
});

test("includes that multiply stop at a thousand, and values that double at 64 KiB", async () => {
  const parts = await output('a{include file="a.shtml"}{include file="a.shtml"}{include file="a.shtml"}');
  expect(parts.replaceAll(ERROR, "").length).toBeLessThanOrEqual(1001);
  const doubled = await output(
    `{set var="a" value="x"}${'{set var="a" value="$a$a"}'.repeat(40)}{echo var="a"}`,
  );
  expect(doubled.replaceAll(ERROR, "")).toHaveLength(2 ** 15);
});

test("a large page and a large part arrive whole", async () => {
  const large = "x".repeat(2 ** 20 + 65_530);
  const body = await output(`${large}{include file="large.txt"}end`, "", { "large.txt": large });
  expect(body === `${large}${large}end`).toBe(true);
});

test("a change to a part shows, and one client's variables never reach another", async () => {
  const server = await servePage('{include file="part.txt"}', "", { "b.shtml": '{echo var="HTTP_X_NAME"}' });
  for (const name of ["ann", "bob"])
    expect((await server.get("/b.shtml", { "x-name": name })).body).toBe(name);
  expect((await server.get("/a.shtml")).body).toBe("part");
  await moment();
  expect((await server.get("/a.shtml")).body).toBe("part");
  writeFileSync(`${server.root}/htdocs/part.txt`, "new");
  await moment();
  expect((await server.get("/a.shtml")).body).toBe("new");
});

test("a back end's output is parsed as it comes, and an included back end is asked for all of its response", async () => {
  const { port } = await httpBackend(({ url, headers, method }, response) => {
    if (url === "/part") return response.end(`${method} ${headers.range} ${headers["accept-encoding"]}`);
    response.setHeader("content-type", "text/html").write("<!--#include virt");
    setTimeout(() => response.end('ual="/app/part" -->!'), 20);
  });
  const server = await servePage(
    "",
    `ProxyPass /app http://127.0.0.1:${port}\nAddOutputFilterByType INCLUDES text/html`,
  );
  const { body } = await server.get("/app/", { range: "bytes=0-0", "accept-encoding": "gzip" });
  expect(body).toBe("GET undefined undefined!");
});

test("the start of a page goes out while a back end is slow, and a client that leaves frees that back end", async () => {
  let waiting = 0;
  const { port } = await httpBackend(({ socket }) => {
    waiting++;
    socket.on("close", () => waiting--);
  });
  const server = await servePage('start{include virtual="/app/"}', `ProxyPass /app http://127.0.0.1:${port}`);
  const client = await server.connect();
  await client.send(requestText("/a.shtml"));
  while (!client.buffer.includes("start")) await client.fill(client.buffer.length + 1);
  await expect.poll(() => waiting).toBe(1);
  client.socket.resetAndDestroy();
  await expect.poll(() => waiting).toBe(0);
});

test.each([
  ["", 403],
  ["Options +ExecCGI", 200],
  ["LoadModule dir_module x\nOptions Includes", 403],
  ["LoadModule include_module x", 200],
])("with %j in the main file, a page that a .htaccess asks to parse gets %d", async (lines, status) => {
  const server = await serveSite(lines, { ".htaccess": "AddHandler server-parsed .shtml", "a.shtml": "" });
  expect(await server.status("/a.shtml")).toBe(status);
});

test("as in Apache, even a tiny page is compressed if it has an element", async () => {
  const { get } = await servePage('{include file="part.txt"}', "SetOutputFilter DEFLATE", { "b.shtml": "b" });
  const codingOf = async (path) =>
    (await get(path, { "accept-encoding": "gzip" })).headers["content-encoding"];
  expect([await codingOf("/a.shtml"), await codingOf("/b.shtml")]).toEqual(["gzip", undefined]);
});

test("as in Apache, a page that Options keeps from being parsed has a date and no ETag", async () => {
  const { headers } = await (await servePage("a", "Options None")).get("/a.shtml");
  expect([headers.etag, headers["last-modified"]]).toEqual([undefined, expect.stringContaining("1997")]);
});
