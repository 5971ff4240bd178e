import { expect, test } from "vitest";
import { basic } from "../../support/client.js";
import { load, section } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const FILES = { f: "f", g: "g", "d/f": "d/f" };
const site = (lines, documents, options) =>
  serveSite(lines, { ...FILES, ...documents }, { rules: "2.4", ...options });
const mark = (name) => `Header append X-Marks ${name}`;
const when = (condition, ...lines) => section(`If "${condition}"`, ...lines);
const OVERRIDES = section("Directory @ROOT@/htdocs", "AllowOverride All");

test("<If> sections come after all others, in their sections' order, and nested ones last", async () => {
  const server = await site(
    section("Location /", when("true", mark("location-if")), mark("location")) +
      section("Files f", when("true", mark("files-if"))) +
      when("true", when("true", mark("nested")), mark("server-if")) +
      OVERRIDES,
    { ".htaccess": when("true", mark("htaccess-if")) },
  );
  expect((await server.get("/f")).headers["x-marks"]).toBe(
    "location, server-if, htaccess-if, files-if, location-if, nested",
  );
});

test("one branch of a chain is taken, and Vary names the headers that were read on the way", async () => {
  const server = await site(
    when("%{HTTP:X-A} == 1", mark("if")) +
      section("ElseIf \"-n %{HTTP_COOKIE} && -z req_novary('X-B')\"", mark("else-if")) +
      section("Else", mark("else")),
  );
  const seen = async (request) => {
    const { headers } = await server.get("/f", request);
    return [headers["x-marks"], headers.vary];
  };
  expect(await seen({ "x-a": 1, cookie: "a" })).toEqual(["if", "X-A"]);
  expect(await seen({ cookie: "a" })).toEqual(["else-if", "X-A,Cookie"]);
  expect(await seen({})).toEqual(["else", "X-A,Cookie"]);
});

test("a guard in a nested <If> is asked again for an index, as in Apache", async () => {
  const server = await site(
    `DirectoryIndex f\n${when("true", when("true", "Require expr -d %{REQUEST_FILENAME}"))}`,
  );
  expect(await server.status("/")).toBe(403);
});

test.each([
  ["Require expr %{HTTP:X-A} == 'a b'", { "x-a": "a b" }, 403],
  ["Require expr \"-R '127.0.0.2'\"", { from: "127.0.0.2" }, 403],
  ["Require expr %{REMOTE_USER} =~ /^a/", basic("ann", "secret"), 401],
  ["Require user %{HTTP:X-A}", { "x-a": "bob ann", ...basic("ann", "secret") }, 401],
])("%s admits only those whom it names", async (line, request, refused) => {
  const guard = section("Location /", "AuthType Basic", "AuthName %{HTTP_HOST}", "AuthUserFile users", line);
  const server = await site(guard, {}, { files: { users: "ann:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n" } });
  expect(await server.status("/f", request)).toBe(200);
  const { status, headers } = await server.get("/f");
  expect([status, headers["www-authenticate"]]).toEqual([
    refused,
    refused === 401 ? 'Basic realm="main.test"' : undefined,
  ]);
});

test("a file that cannot be read takes no branch, and admits nobody even beneath a not", async () => {
  const unreadable = "file('@ROOT@/none') == 'x'";
  const server = await site(
    when(`!(${unreadable})`, mark("taken")) +
      when("file('@ROOT@/htdocs/f') == 'f' && filesize('@ROOT@/htdocs/d/f') -eq 3", mark("read")) +
      section("Location /g", section("RequireAll", "Require all granted", `Require not expr ${unreadable}`)),
  );
  expect((await server.get("/f")).headers["x-marks"]).toBe("read");
  expect(await server.status("/g")).toBe(403);
});

test("-x holds for a link, whatever it leads to, as in Apache", async () => {
  const server = await site(when("-x %{REQUEST_FILENAME}", mark("x")), { link: { link: "f" } });
  expect((await server.get("/f")).headers["x-marks"]).toBeUndefined();
  expect((await server.get("/link")).headers["x-marks"]).toBe("x");
});

test("-F and -U ask whether this client may have a file or a URL", async () => {
  const server = await site(
    section("Files f", when("-U '/g'", mark("url")), when("-F 'g'", mark("file"))) +
      section("Files g", "Require ip 127.0.0.2"),
  );
  expect((await server.get("/f")).headers["x-marks"]).toBeUndefined();
  expect((await server.get("/f", { from: "127.0.0.2" })).headers["x-marks"]).toBe("url, file");
});

test("a .htaccess reads neither the server's files nor its environment", async () => {
  const server = await site(OVERRIDES + section("Location /", 'Header set X-Main "expr=%{env:PATH}"'), {
    ".htaccess": 'Header set X-Own "expr=[%{env:PATH}]"',
    "d/.htaccess": when("file('/etc/passwd') =~ /root/"),
  });
  expect((await server.get("/f")).headers).toMatchObject({ "x-main": process.env.PATH, "x-own": "[]" });
  expect(await server.status("/d/f")).toBe(500);
});

test("a short Alias is one file, or with AliasPreservePath a folder, and a variable cannot climb out of it", async () => {
  const server = await site(
    section("Location /one", "Alias htdocs/g") +
      section("Location /all", "Alias @ROOT@/htdocs/d", "AliasPreservePath On") +
      section("Location /by", "Alias @ROOT@/htdocs/d/%{QUERY_STRING}") +
      section('LocationMatch "^/named/(?<name>\\w+)"', "Alias @ROOT@/htdocs/%{env:MATCH_NAME}") +
      section("Location /run", "ScriptAlias @ROOT@/htdocs/bin/tool"),
    { "bin/tool": "source" },
  );
  const bodies = [];
  for (const path of ["/one/more", "/all/f", "/by?f", "/named/g/x"])
    bodies.push((await server.get(path)).body);
  expect(bodies).toEqual(["g", "d/f", "d/f", "g"]);
  for (const path of ["/by?../g", "/bin/tool"]) expect(await server.status(path), path).toBe(403);
  // The tool is taken for a script, and has no execute bit.
  expect(await server.status("/run")).toBe(500);
});

test("a short Redirect comes before the guards, and escapes the path that it fills in", async () => {
  const server = await site(
    section("Location /old", "Require all denied", "Redirect 301 https://%{HTTP_HOST}/new%{REQUEST_URI}"),
  );
  expect((await server.get("/old/a%0d%20b?q")).headers.location).toBe("https://main.test/new/old/a%0d%20b?q");
});

test("an ErrorDocument's variables stay text in a page, and inside the folder of a path", async () => {
  const server = await site(
    `ErrorDocument 404 "<b>%{REQUEST_STATUS} %{REQUEST_URI}</b>"\n${section("Location /d", "ErrorDocument 404 /d/%{QUERY_STRING}")}`,
  );
  expect((await server.get("/%3Ci%3E")).body).toBe("<b>404 /&lt;i&gt;</b>");
  expect((await server.get("/d/none?f")).body).toBe("d/f");
  expect((await server.get("/d/none?%2e%2e/g")).body).toContain("Not Found");
});

test("SetHandler takes a variable, which cannot turn a back end's address into another", async () => {
  const server = await site(
    section("Location /f", "SetHandler %{QUERY_STRING}") +
      section("Location /g", 'SetHandler "proxy:unix:@ROOT@/%{QUERY_STRING}.sock|http://localhost"'),
  );
  const statuses = [];
  for (const path of ["/f?none", "/f?cgi-script", "/g?app", "/g?../app"])
    statuses.push(await server.status(path));
  expect(statuses).toEqual([200, 403, 503, 403]);
});

test("RewriteCond expr sees what earlier rules did, and a first ! negates all of it, as in Apache", async () => {
  const server = await site(
    `RewriteEngine On\nRewriteRule ^/a /b?to=g\nRewriteCond expr "%{QUERY_STRING} =~ /to=(.)/"\nRewriteCond expr "!true && false"\nRewriteRule ^/b /%1`,
  );
  expect((await server.get("/a")).body).toBe("g");
});

test.each([
  [section("Else"), "no <If> or <ElseIf> to follow"],
  [when("true") + section("Else") + section('ElseIf "true"'), "no <If> or <ElseIf> to follow"],
  [section("Location /", section("Limit GET", when("true"))), "cannot stand inside <Limit>"],
  [when("true", "DocumentRoot /"), "cannot stand inside <If>"],
  [section("Location /a", "Alias /a /b"), "takes only the file's name"],
  [when("%{HTTPS} == on") + section("Else"), 'column 13, "%{HTTPS} == ▶on"'],
])("a misplaced or wrong line is one error (%#)", async (text, words) => {
  expect((await load(text)).errors).toEqual([expect.stringContaining(words)]);
});

async function warnings(text) {
  const { problems } = await load(`VhostRules 2.4\n${text}`);
  return problems
    .filter(({ severity }) => severity === "warning")
    .map(({ code, message }) => `${code}: ${message}`);
}

test.each([
  [when("%{CONTENT_TYPE} =~ /html/"), /^never-holds: .* can never hold.*CONTENT_TYPE/],
  [when("%{REQUEST_STATUS} -ge 400 && -n %{HTTP_HOST}"), /can never hold.*REQUEST_STATUS/],
  [when("tolower(%{REMOTE_USER}) != 'ann'"), /always holds.*REMOTE_USER/],
  [when("resp('X-A') == 1 || -n %{HTTP_HOST}"), /cannot work as written.*resp/],
  [when("%{HTTPS} == 'On'"), /can never hold: %{HTTPS} is on or off/],
  [when("%{HTTP_HOST} == 'a' && %{HTTP_HOST} == 'b'"), /can never hold/],
  [when("true", section("Files f")), /^nested-files/],
  ['ErrorDocument 404 "100%{ sure"', /^not-honoured: .*stays as it is/],
  ["Header set X-A %{SSL_SESSION_ID}s", /^empty-variable: .*SSL_SESSION_ID/],
  ['RequestHeader set X-A "expr=%{CONTENT_TYPE}"', /^empty-variable: .*CONTENT_TYPE/],
  ['LogFormat "%{ratio}n" deflate', /^empty-variable: .*ratio/],
  ["AddType font/ttf\\ .ttf", /^media-type/],
])("what cannot work is named at load (%#)", async (text, warning) => {
  expect(await warnings(text)).toEqual([expect.stringMatching(warning)]);
});

test.each([
  when("false"),
  when("%{HTTPS} != 'on' && %{HTTP_HOST} == 'a' && -f '/a'"),
  'Header set X-A 1 "expr=%{CONTENT_TYPE} =~ /html/"',
  section("Location /", "Require expr %{REMOTE_USER} == 'ann'"),
  'Header note X-A kept\nLogFormat "%{kept}n" notes',
])("a sound line gets no warning (%#)", async (text) => {
  expect(await warnings(text)).toEqual([]);
});
