import { chmodSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { HEAD, scriptRoot, serveScripts, sh } from "../../../support/cgi.js";
import { basic, requestText } from "../../../support/client.js";
import { Http2Client } from "../../../support/http2.js";
import { IS_ROOT, load, section } from "../../../support/root.js";
import { serve } from "../../../support/server.js";

const HELLO = sh(HEAD, "printf hello");
const HTACCESS = "AddHandler cgi-script .cgi\nOptions +ExecCGI";

test.each([
  ["", 403],
  ["Options All", 403],
  ["Options +ExecCGI", 200],
  ["ScriptAlias /other/ @ROOT@/other/", 200],
  ["LoadModule mime_module x\nOptions +ExecCGI", 403],
  ["LoadModule cgid_module x", 200],
])("with %j in the main file, the script of a .htaccess gets %i", async (lines, status) => {
  const root = scriptRoot({ "htdocs/a.cgi": HELLO, "htdocs/.htaccess": HTACCESS });
  const answer = await (await serve(`ServerName main.test\n${lines}`, { root })).get("/a.cgi");
  expect(answer.status).toBe(status);
  expect(answer.body).not.toContain("printf");
});

test.each([
  ["Alias /text/ @ROOT@/cgi-bin/", "/text/a"],
  [section("Location /cgi-bin", "SetHandler default-handler"), "/cgi-bin/a"],
  ["LoadModule alias_module x", "/cgi-bin/a"],
  ["SuexecUserGroup somebody staff", "/cgi-bin/a"],
])("with %j, %s is neither run nor sent", async (lines, path) => {
  expect(await (await serveScripts({ a: HELLO }, lines)).status(path)).toBe(403);
});

test("SuexecUserGroup for User itself changes nothing", async () => {
  const server = await serveScripts({ a: HELLO }, "SuexecUserGroup nobody nogroup\nUser nobody");
  expect((await server.get("/cgi-bin/a")).body).toBe("hello");
});

test("VirtualScriptAlias and VirtualScriptAliasIP give each site its own scripts", async () => {
  const root = scriptRoot({
    "sites/a/run": sh(HEAD, "printf a"),
    "sites/127/run": sh(HEAD, "printf address"),
  });
  const byName = await serve(
    "ServerName main.test\nUseCanonicalName Off\nVirtualScriptAlias @ROOT@/sites/%1",
    { root },
  );
  expect((await byName.get("/cgi-bin/run", { host: "a.test" })).body).toBe("a");
  expect(await byName.status("/cgi-bin/run", { host: "b.test" })).toBe(404);
  const byAddress = await serve("ServerName main.test\nVirtualScriptAliasIP @ROOT@/sites/%1", { root });
  expect((await byAddress.get("/cgi-bin/run")).body).toBe("address");
});

test("ScriptAliasMatch and the flag H choose scripts", async () => {
  const root = scriptRoot({ "bin/a": HELLO, "htdocs/b": HELLO });
  const lines = "ScriptAliasMatch ^/m/(.*) @ROOT@/bin/$1\nRewriteEngine On\nRewriteRule ^/b - [H=cgi-script]";
  const server = await serve(`ServerName main.test\n${lines}`, { root });
  for (const path of ["/m/a", "/m/a/.htaccess", "/b"])
    expect((await server.get(path)).body, path).toBe("hello");
});

test("a script is not root, and inherits only its streams and what is passed", async () => {
  const server = await serveScripts(
    { a: sh(HEAD, "id -u", "for fd in 3 4 5 6 7 8 9; do (: <&$fd) 2>/dev/null && echo open; done", "env") },
    "PassEnv PASSED",
    { env: { PASSED: "yes" } },
  );
  const [uid, ...lines] = (await server.get("/cgi-bin/a")).body.split("\n");
  expect(uid).toBe(`${IS_ROOT ? 65534 : process.getuid()}`);
  expect(lines).toEqual(expect.arrayContaining(["PASSED=yes", `PATH=${process.env.PATH}`]));
  expect(lines.filter((line) => /^(open|HOME=|NODE_|VITEST)/.test(line))).toEqual([]);
});

test("bytes that are not UTF-8, and a shell's signs, reach a script unchanged", async () => {
  const server = await serveScripts({
    a: sh(HEAD, 'printf "%s|" "$PATH_INFO" "$HTTP_X_A" "$VHOSTD_LAUNCH" "$@"'),
  });
  const note = "\xe9'$(echo no)'\\c `echo no` \\0101";
  const { bytes } = await server.get("/cgi-bin/a/caf%e9%0a?%ff+a%3Bb+c%00d", { "x-a": note });
  expect(bytes.toString("latin1")).toBe(`/caf\xe9\n|${note}||\xff|a\\;b|c|`);
});

test("RLimitCPU, RLimitMEM and RLimitNPROC hold", async () => {
  const server = await serveScripts(
    { a: sh(HEAD, "ulimit -S -t; ulimit -H -t; ulimit -v; ulimit -u 2>/dev/null || ulimit -p") },
    "RLimitCPU 7 9\nRLimitMEM 1073741824\nRLimitNPROC 4000 max",
  );
  expect((await server.get("/cgi-bin/a")).body).toBe("7\n9\n1048576\n4000\n");
});

test("a chunked upload gets its length, and may be larger than the script's pipes", async () => {
  const server = await serveScripts({ a: sh(HEAD, 'echo "$CONTENT_LENGTH"', "cat"), deaf: HELLO });
  const chunk = "x".repeat(0x100000);
  for (const [name, body] of [
    ["a", `2097152\n${chunk}${chunk}`],
    ["deaf", "hello"],
  ]) {
    const client = await server.connect();
    const head = requestText(`/cgi-bin/${name}`, { method: "POST", "transfer-encoding": "chunked" });
    await client.send(`${head}${`100000\r\n${chunk}\r\n`.repeat(2)}0\r\n\r\n`);
    expect((await client.answer()).body === body, name).toBe(true);
  }
});

test("a local Location is followed once the script has finished, and a loop of them ends", async () => {
  const server = await serveScripts({
    first: sh(
      "printf 'Location: /cgi-bin/second\\nSet-Cookie: a=1\\n\\n'",
      "sleep 0.1",
      "echo saved >@ROOT@/out/note",
    ),
    second: sh(HEAD, "cat @ROOT@/out/note"),
    loop: sh("printf 'Location: /cgi-bin/loop\\n\\n'"),
  });
  expect(await server.get("/cgi-bin/first")).toMatchObject({
    body: "saved\n",
    headers: { "set-cookie": "a=1" },
  });
  expect(await server.status("/cgi-bin/loop")).toBe(500);
});

test("output that names no type has the type of the script's file name", async () => {
  const server = await serveScripts(
    { "a.pl": sh("printf '\\nhello'") },
    "AddType application/x-httpd-cgi .pl",
  );
  expect((await server.get("/cgi-bin/a.pl")).headers["content-type"]).toBe("application/x-httpd-cgi");
});

test("an nph- script's own chunks are read, and no Header line reaches it", async () => {
  const response =
    "HTTP/1.1 202 Fine\\r\\nTransfer-Encoding: chunked\\r\\n\\r\\n2\\r\\nhi\\r\\n0\\r\\n\\r\\n";
  const server = await serveScripts({ "nph-a": sh(`printf '${response}'`) }, "Header always set X-A front");
  const { status, body, headers } = await server.get("/cgi-bin/nph-a");
  expect([status, body, headers["x-a"]]).toEqual([202, "hi", undefined]);
});

test("scripts, nph- ones too, run over HTTP/2, where a body need not declare its length", async () => {
  const server = await serveScripts({
    a: sh(HEAD, 'echo "$SERVER_PROTOCOL $CONTENT_LENGTH"', "cat"),
    "nph-a": sh("printf 'HTTP/1.0 202 Fine\\nConnection: close\\n\\nhi'"),
  });
  const client = await Http2Client.inPlain(server);
  expect((await client.request("/cgi-bin/a", { method: "POST" }, "a=1")).body).toBe("HTTP/2.0 3\na=1");
  expect(await client.request("/cgi-bin/nph-a")).toMatchObject({ status: 202, body: "hi" });
});

test("a script that fails gets 500, and the log has the cause and the fix", async () => {
  const faults = {
    unmarked: [HELLO, /may not be executed.*chmod/],
    crlf: [HELLO.replaceAll("\n", "\r\n"), /#! line that ends in CR.*dos2unix/],
    "env-crlf": ["#!/usr/bin/env sh\r\n", /#! line that ends in CR/],
    lost: [
      "#!/usr/local/bin/perl4 -w\n",
      /interpreter \/usr\/local\/bin\/perl4, which is missing.*Install it/,
    ],
    marked: [`\ufeff${HELLO}`, /byte order mark/],
    bare: [`${HEAD}\n`, /has no #! line/],
    mute: [sh("exit 3"), /ended with status 3 before the end of its headers.*Content-Type/],
    headless: [sh("echo hello there"), /malformed header line.*hello there/],
    "nph-plain": [HELLO, /sent no status line/],
  };
  const server = await serveScripts(
    Object.fromEntries(Object.entries(faults).map(([name, [text]]) => [name, text])),
  );
  chmodSync(`${server.root}/cgi-bin/unmarked`, 0o644);
  for (const [name, [, message]] of Object.entries(faults)) {
    expect(await server.status(`/cgi-bin/${name}`), name).toBe(500);
    expect(server.log().trimEnd().split("\n").at(-1)).toMatch(message);
  }
});

test("output with no Content-Type has the type of the script's name", async () => {
  const server = await serveScripts({ "a.html": sh("echo"), "b.html": HELLO });
  expect((await server.get("/cgi-bin/a.html")).headers["content-type"]).toBe("text/html");
  expect((await server.get("/cgi-bin/b.html")).headers["content-type"]).toBe("text/plain");
});

test("standard error goes to the error log as text", async () => {
  const server = await serveScripts({ a: sh("printf 'caf\\303\\251 \\033[2J\\n' >&2", HEAD) });
  await server.get("/cgi-bin/a");
  await expect.poll(() => `${Buffer.from(server.log(), "latin1")}`).toContain("café");
  expect(server.log()).not.toContain("\x1b");
});

test("ScriptLog records a failure without the password, until it is full", async () => {
  const lines = "ScriptLog @ROOT@/out/log\nScriptLogBuffer 3\nScriptLogLength 10";
  const server = await serveScripts({ a: sh("cat >/dev/null", "echo oops >&2", "echo X-A: 1") }, lines);
  const client = await server.connect();
  await client.send(
    `${requestText("/cgi-bin/a", { method: "POST", "content-length": 5, ...basic("ann", "secret") })}a=123`,
  );
  await client.answer();
  await server.get("/cgi-bin/a");
  const log = readFileSync(`${server.root}/out/log`, "utf8");
  expect(log).toMatch(/^%% \[.*\] POST \/cgi-bin\/a HTTP\/1.1\n%% 500 \/.*\/a\n%error\n/);
  expect(log).toMatch(/authorization: \(withheld\)\n\na=1\n%stdout\nX-A: 1\n%stderr\noops\n$/);
});

test.each([
  "RLimitCPU lots",
  "RLimitMEM",
  "CGIScriptTimeout soon",
  "CGIDScriptTimeout 1 2",
  "CGIMaxProcesses 0",
  section("Directory /", "ScriptLog log"),
])("%j, which earlier releases accepted, is only a warning", async (line) => {
  expect((await load(line)).problems).toMatchObject([{ code: "skipped-line", severity: "warning" }]);
});

test("a script gets two Cookie lines separated by a semicolon", async () => {
  const server = await serveScripts({ a: sh(HEAD, 'printf %s "$HTTP_COOKIE"') });
  expect((await server.get("/cgi-bin/a", { cookie: "a=1\r\nCookie: b=2" })).body).toBe("a=1; b=2");
});
