import { writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { clock } from "../../../src/base/clock.ts";
import { vhostd } from "../../support/command.js";
import { load, makeRoot, section } from "../../support/root.js";
import { moment, serveSite } from "../../support/server.js";

const LANGUAGES = "AddLanguage en .en\nAddLanguage de .de\nAddLanguage pt-BR .pt-br\n";
const MULTIVIEWS = `${LANGUAGES}Options FollowSymLinks MultiViews\n`;
const named = (...names) => Object.fromEntries(names.map((name) => [name, name]));
const PAGES = named("p.html.de", "p.html.en", "p.html.pt-br");

/** The body, or else the status. */
async function result(server, path, request) {
  const { status, body } = await server.get(path, request);
  return status === 200 ? body : status;
}

describe.each(["manual", "2.4"])("under the %s rules", (rules) => {
  const site = (lines, files) => serveSite(`VhostRules ${rules}\n${MULTIVIEWS}${lines}`, files);

  test.each([
    ["", "en, de;q=0.5", "p.html.en"],
    ["", "pt", "p.html.pt-br"],
    ["", "en-US", "p.html.en"],
    ["", "en;q=0, *", "p.html.de"],
    ["", "ja", 406],
    ["LanguagePriority en de", "de, en", "p.html.en"],
    ["LanguagePriority en de\nForceLanguagePriority None", "en, de", "p.html.de"],
    ["LanguagePriority pt\nForceLanguagePriority Fallback", "ja", "p.html.pt-br"],
    ["SetEnvIf Host . prefer-language=en", "de", "p.html.en"],
    ["SetEnvIf Host . prefer-language=ja", "de", "p.html.de"],
    [section("Files *.en", "Require all denied"), "en, de;q=0.1", "p.html.de"],
    [section("Location /p.html.en", "Require all denied"), "en", 406],
    [section("Files p.html.*", "Require all denied"), "en", 404],
    ["Options All", "en", 404],
  ])("with %j, Accept-Language: %s gives %s", async (lines, wanted, expected) => {
    expect(await result(await site(lines, PAGES), "/p", { "accept-language": wanted })).toBe(expected);
  });

  test("a response names its variant, and what it varies by", async () => {
    const server = await site("", named("index.html.de", "index.html.en", "a b.txt", "a b.png"));
    const { headers } = await server.get("/", { "accept-language": "en" });
    const expected = { "content-location": "index.html.en", vary: "negotiate,accept-language" };
    expect(headers).toMatchObject({ ...expected, "content-language": "en" });
    const again = await server.get("/", { "accept-language": "en", "if-none-match": headers.etag });
    expect(again).toMatchObject({ status: 304, headers: expected });
    expect((await server.get("/a%20b", { accept: "text/*" })).headers["content-location"]).toBe("a%20b.txt");
  });

  test.each([
    ["", "s.php", 404],
    ["MultiviewsMatch Any", "s.php", 403],
    ["MultiviewsMatch Any", "s.php.bak", 403],
    ["AddType text/html .php\nAddHandler cgi-script .php", "s.php", 403],
    ["AddHandler cgi-script .run\nMultiviewsMatch Handlers", "s.run", 403],
    [section("Files *.txt", "SetHandler cgi-script"), "s.txt", 403],
    ["", "s.odd", 404],
    ["", "s.html.odd", 404],
    ["", "s.html.bak", 404],
    ["MultiviewsMatch Any", "s.html.odd", "s.html.odd"],
  ])("with %j, the lone variant %s gives %s", async (lines, name, expected) => {
    expect(await result(await site(lines, named(name)), "/s")).toBe(expected);
  });
});

test.each([
  [{ accept: "image/webp,*/*" }, "p.webp"],
  [{ accept: "text/html;q=0.5,*/*;q=0.1" }, "p.html"],
  [{ accept: "text/html", "accept-encoding": "gzip" }, "p.html.gz"],
  [{ accept: "text/html", "accept-encoding": "gzip", "user-agent": "Old" }, "p.html"],
  [{ accept: "text/plain", "accept-charset": "koi8-r" }, "p.txt.koi"],
  [{ accept: "text/plain", "accept-charset": "utf-8" }, 406],
])("%j gives %s", async (headers, expected) => {
  const lines = `${MULTIVIEWS}AddEncoding br .gz\nAddEncoding gzip .gz\nAddCharset KOI8-R .koi\nBrowserMatch Old no-gzip`;
  const server = await serveSite(lines, named("p.webp", "p.html", "p.html.gz", "p.txt.koi"));
  const { status, headers: sent } = await server.get("/p", { ...headers, method: "HEAD" });
  expect(sent["content-location"] ?? status).toBe(expected);
});

test("DefaultLanguage gives a variant a language", async () => {
  const server = await serveSite(`${MULTIVIEWS}DefaultLanguage fr`, named("p.html", "p.html.de"));
  expect(await result(server, "/p", { "accept-language": "fr, de;q=0.9" })).toBe("p.html");
});

test("a variant's guard on POST holds", async () => {
  const guard = section("Files p.html", section("Limit POST", "Require all denied"));
  const server = await serveSite(`VhostRules 2.4\n${MULTIVIEWS}${guard}`, named("p.html"));
  expect([await server.status("/p"), await server.status("/p", { method: "POST" })]).toEqual([200, 404]);
});

test("a 406 links to the variants that the client may have, as text", async () => {
  const files = named("<p>.html.de", "<p>.html.en");
  const server = await serveSite(MULTIVIEWS + section("Files *.en", "deny from all"), files);
  const { status, body, headers } = await server.get("/%3Cp%3E", { "accept-language": "ja" });
  expect([status, headers.vary]).toEqual([406, "negotiate"]);
  expect(body.match(/<li>.*/g)).toEqual(['<li><a href="%3Cp%3E.html.de">&lt;p&gt;.html.de</a></li>']);
});

test.each([
  ["", section("IfModule mod_negotiation.c", "Options -MultiViews -Indexes")],
  ["VhostRules 2.4", section("IfModule mod_negotiation.c", "Options -MultiViews -Indexes")],
  ["VhostRules 2.4\nLoadModule mime_module x.so", ""],
])("with %j, and %j in the .htaccess, nothing is negotiated", async (lines, htaccess) => {
  const overrides = section("Directory /", "AllowOverride All");
  const server = await serveSite(`${lines}\n${MULTIVIEWS}${overrides}`, { ...PAGES, ".htaccess": htaccess });
  expect([await server.status("/p"), await server.status("/p.html.en")]).toEqual([404, 200]);
});

test("a fault in a line that earlier releases did not read is a warning", async () => {
  const { errors, problems } = await load(
    "ForceLanguagePriority Always\nMultiviewsMatch\nIndexOrderDefault Up",
  );
  expect([errors, problems.filter(({ code }) => code === "not-honoured").length]).toEqual([[], 2]);
});

test("no client is given what was chosen for another", async () => {
  const lines = `SetEnvIf Cookie (.+) prefer-language=$1\n${section("Files *.pt-br", "Require ip 127.0.0.2")}`;
  const server = await serveSite(MULTIVIEWS + lines, PAGES);
  const tick = vi.spyOn(clock, "tick").mockImplementation(() => undefined);
  onTestFinished(() => tick.mockRestore());
  const pt = { "accept-language": "pt" };
  const clients = [{}, { cookie: "en" }, { accept: "image/*" }, { ...pt, from: "127.0.0.2" }, pt];
  for (let turn = 0; turn < 2; turn++) {
    const results = [];
    for (const client of clients) results.push(await result(server, "/p", client));
    expect(results).toEqual(["p.html.de", "p.html.en", 406, "p.html.pt-br", 406]);
  }
});

test("a new variant shows", async () => {
  const server = await serveSite(MULTIVIEWS, named("p.html.de"));
  await moment();
  expect(await result(server, "/p", { "accept-language": "en" })).toBe(406);
  writeFileSync(`${server.root}/htdocs/p.html.en`, "new");
  await moment();
  expect(await result(server, "/p", { "accept-language": "en" })).toBe("new");
});

describe("a type map", () => {
  const record = (uri, language, type = "text/html") =>
    `URI: ${uri}\nContent-Type: ${type}\nContent-Language: ${language}\n\n`;
  const MAP = `URI: p\n\n${record("p.html.de", "de", "text/html;\n  qs=0.5")}# a remark\n${record("p.html.en", "en")}`;
  const site = (map, lines = "AddHandler type-map .var") =>
    serveSite(lines, { ...PAGES, "s.php": "secret", "m.var": map }, { files: { outside: "secret" } });

  test.each([
    ["as it is", MAP],
    ["with CRLF and a byte order mark", `\ufeff${MAP.replaceAll("\n", "\r\n")}`],
    ["in UTF-16", Buffer.from(`\ufeff${MAP}`, "utf16le")],
  ])("is read %s", async (_, map) => {
    const server = await site(map);
    expect((await server.get("/m.var")).headers["content-location"]).toBe("p.html.en");
    expect(await result(server, "/m.var", { "accept-language": "de" })).toBe("p.html.de");
  });

  test.each([
    ["AddType application/x-type-map .var", "/m.var"],
    [section("Files m.*", "SetHandler type-map"), "/m.var"],
    ["RewriteEngine On\nRewriteRule var$ - [H=type-map]\nDirectoryIndex m.var", "/"],
    ["AddHandler type-map .var\nDirectoryIndex m.var", "/"],
    ["AddHandler type-map .var\nOptions MultiViews\nMultiviewsMatch Handlers", "/m"],
  ])("is followed under %j", async (lines, path) => {
    expect(await result(await site(MAP, lines), path)).toBe("p.html.en");
  });

  test.each([
    [record("s.php", "en"), 403],
    [record("./s.php", "en"), 403],
    [record("../outside", "en"), 400],
    [record("@ROOT@/outside", "en"), 404],
    [record("m.var", "en"), 506],
    [record("./m.var", "en"), 500],
    ["Content-Type: text/plain\nBody:--\nheld\n\nhere\n--\n", "held\n\nhere\n"],
    ["Content-Type: text/plain\nBody:--\nunended", 500],
    ["", 406],
  ])("%j gives %j", async (map, expected) => {
    expect(await result(await site(map), "/m.var")).toBe(expected);
  });

  test("that MultiViews finds cannot lead above its folder by the rest of the path", async () => {
    const lines = "AddHandler type-map .var\nOptions MultiViews\nMultiviewsMatch Handlers";
    expect(await result(await site(record("..", "en"), lines), "/m/outside")).toBe(400);
  });

  test("that MultiViews finds, and that lists nothing, counts as no file", async () => {
    const lines = "AddHandler type-map .var\nOptions MultiViews\nMultiviewsMatch Handlers";
    expect(await result(await site("URI: p.html.en", lines), "/m")).toBe(404);
    const fallingBack = await site("URI: p.html.en", `${lines}\nFallbackResource /p.html.de`);
    expect(await result(fallingBack, "/m")).toBe("p.html.de");
  });

  test("gives a body with no language the file's own", async () => {
    const server = await site(
      "Content-Type: text/plain\nBody:--\n--",
      "AddHandler type-map .var\nDefaultLanguage fr",
    );
    expect((await server.get("/m.var")).headers["content-language"]).toBe("fr");
  });

  test("has its faulty line named", async () => {
    const server = await site("URI: p.html.en\nContent-Type text/html");
    expect(await server.status("/m.var")).toBe(500);
    expect(server.log()).toContain("m.var:2, a line must be");
  });
});

test("explain says why each variant lost", async () => {
  const root = makeRoot({
    "conf/httpd.conf": `Listen 80\nServerName a.test\n${MULTIVIEWS}${section("Files *.txt", "deny from all")}`,
    ...Object.fromEntries([...Object.keys(PAGES), "p.txt", "p.odd"].map((name) => [`htdocs/${name}`, ""])),
  });
  const args = [
    "explain",
    "http://a.test/p",
    "--via",
    "127.0.0.1:80",
    "--header",
    "Accept-Language: en, de;q=0.5",
  ];
  const text = (await vhostd(args, { cwd: root })).stdout.replace(/\s+/g, " ");
  expect(text).toContain("chosen p.html.en not p.html.de: its language has the quality 0.5, against 1");
  expect(text).toContain("p.html.pt-br: Accept-Language does not allow pt-br");
  expect(text).toContain("p.odd: it has an extension with no type");
  expect(text).toContain("p.txt: it gets 403");
  const [{ negotiations }] = JSON.parse((await vhostd([...args, "--json"], { cwd: root })).stdout).rounds;
  expect(negotiations[0].variants).toContainEqual({ name: "p.html.en", chosen: true, why: null });
});
