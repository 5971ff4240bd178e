import { describe, expect, test } from "vitest";
import { refuseLostLines } from "../../src/config/compat/reload.ts";
import { configure, load, section } from "../support/root.js";
import { serveSite } from "../support/server.js";

const block = (module, ...lines) => section(`IfModule ${module}`, ...lines);
const folder = (name, ...lines) => section(`Directory @ROOT@/htdocs/${name}`, ...lines);
const findings = ({ problems }) => problems.map(({ code, at }) => `${code}:${at.line}`);
const branches = (modern, old) => block("mod_authz_core.c", modern) + block("!mod_authz_core.c", old);
const OPEN = branches("Require all granted", "allow from all");
const CLOSED = branches("Require all denied", "deny from all");
const MODERN = "VhostRules 2.4\nOptions Indexes\nAllowOverride All\n";

async function statusOf(path, lines, htaccess = "") {
  return (await serveSite(lines, { "dir/f": "", "dir/.htaccess": htaccess })).status(path);
}

describe("mod_authz_core under the 1.2 rule sets", () => {
  test("each block is named, until a Require of 2.4's kind settles it", async () => {
    expect(findings(await configure(OPEN))).toEqual(["module-in-doubt:1", "module-in-doubt:4"]);
    expect(findings(await configure(OPEN + folder("x", "Require all denied")))).toEqual([]);
  });

  test.each([
    ["a lone guard above", folder("", block("mod_authz_core.c", "Require all denied")), OPEN],
    ["a bare Require above", folder("", "Require all denied"), OPEN],
    ["a bare Require further down the file", folder("", CLOSED) + folder("dir", "Require all granted"), ""],
    ["a bare Require in a .htaccess below", folder("", CLOSED), "Require all granted"],
    ["a lone old branch that cannot be used", "", block("!mod_authz_core.c", "AuthType Form")],
    ["a line in the old branch that cannot be used", "", branches("Require all granted", "AuthType Form")],
  ])("a folder that a release served stays open with %s", async (_, lines, htaccess) => {
    expect(await statusOf("/dir/f", lines, htaccess)).toBe(200);
  });
});

test.each([
  ["stands alone", block("!mod_authz_core.c", "deny from all")],
  ["has a bare line beside it", `${OPEN}order allow,deny\ndeny from all`],
])("a bare Require does not lift an old branch that %s", async (_, lines) => {
  expect(await statusOf("/dir/f", folder("", lines), "Require all granted")).toBe(403);
});

describe("a block that is lost over a line that cannot be used", () => {
  const APP = "http://127.0.0.1:1/";
  const FILES = { "app/settings.py": "source", "app/static/a.css": "", "application.txt": "", "f.txt": "" };
  const statuses = async (lines, paths, files = {}) => {
    const site = await serveSite(MODERN + lines, { ...FILES, ...files });
    const found = [];
    for (const path of paths) found.push(await site.status(path));
    return found;
  };

  test.each([
    [`ProxyPass /app ${APP}\nProxyPassRevers /app ${APP}`, 503],
    [`ProxyPas /app/ ${APP}`, 503],
    [`ProxyPass /app/ ${APP} timeot=5`, 503],
    ["ProxyPass /app/", 503],
    [`ProxyPassMatch \\.py$ ${APP}\nNonsense`, 503],
    [section("Locaton /app", `ProxyPass ${APP}`), 503],
    [`RewriteEngine On\nRewriteRule ^/APP/(.*) ${APP}$1 [P,NC]\nNonsense`, 503],
    [section("FilesMatch \\.py$", 'SetHandlr "proxy:fcgi://127.0.0.1:1"'), 403],
    ['AddHandler "proxy:fcgi://127.0.0.1:1" .py\nNonsense', 403],
    ["ScriptAlias /run/ @ROOT@/htdocs/app/\nNonsense", 403],
    [section("Location /app", "Requir ip 10.0.0.1"), 403],
    [`${section("Location /app", "order allow,deny", "allow from 10.0.0.1")}Nonsense`, 403],
    [`${section("Macro App $at", `ProxyPass $at ${APP}`)}Use App /app\nNonsense`, 503],
    [`Include htdocs/more.conf\nNonsense`, 503],
  ])("%j closes the application with %d, and nothing else", async (lines, status) => {
    const files = { "more.conf": `ProxyPass /app ${APP}` };
    const paths = ["/app/settings.py", "/application.txt", "/f.txt"];
    expect(await statuses(block("mod_proxy.c", lines), paths, files)).toEqual([status, 200, 200]);
  });

  test.each([
    ["<IfDirective>", section("IfDirective ProxyPass", `ProxyPas /app ${APP}`)],
    ["a Define", block("mod_proxy.c", "Define UP") + section("IfDefine UP", `ProxyPas /app ${APP}`)],
    [
      "a related module",
      block("proxy_http_module", `ProxyPass /app ${APP}`) + block("mod_proxy.c", "Nonsense"),
    ],
    ["a vhost", block("mod_proxy.c", section("VirtualHost *", `ProxyPas /app ${APP}`))],
    ["a pattern that is wrong", block("mod_proxy.c", `ProxyPassMatch ^/app/( ${APP}`)],
    ["an unset variable", block("mod_proxy.c", `ProxyPass \${UNSET} ${APP}`)],
  ])("a mapping that is lost through %s gets 503", async (_, lines) => {
    expect(await statuses(lines, ["/app/settings.py"])).toEqual([503]);
  });

  test("what ProxyPass excluded stays open", async () => {
    const lines = block("mod_proxy.c", "ProxyPass /app/static !", `ProxyPas / ${APP}`);
    expect(await statuses(lines, ["/app/static/a.css", "/app/settings.py"])).toEqual([200, 503]);
  });

  test("a .htaccess closes its own files", async () => {
    const files = { "app/.htaccess": block("mod_proxy.c", 'AddHandler "proxy:fcgi://h:1" .py', "Nonsense") };
    expect(await statuses("", ["/app/settings.py", "/app/static/a.css"], files)).toEqual([403, 200]);
  });
});

describe("a reload", () => {
  const PASS = "ProxyPass /app/ http://127.0.0.1:1/";
  const proxy = (...lines) => `VhostRules 2.4\n${block("mod_proxy.c", ...lines)}`;
  const isRefused = async (running, next) => {
    const before = await configure(running);
    const after = await load(next, { root: before.root });
    expect(after.errors).toEqual([]);
    try {
      refuseLostLines(before, after);
      return false;
    } catch (error) {
      return /would lose lines/.test(error.message);
    }
  };

  test.each([
    [proxy(PASS), proxy(PASS, "Nonsense"), true],
    [block("mod_rewrite.c", "RewriteRule a b"), block("mod_rewrite.c", "RewriteRul a b"), true],
    [`LoadModule proxy_module x.so\n${block("mod_proxy.c", PASS)}`, block("mod_proxy.c", PASS), true],
    [proxy(PASS), proxy(), false],
    [proxy(PASS, "Nonsense"), `\n${proxy(PASS, "Nonsense")}`, false],
    [proxy(PASS, "Nonsense"), proxy(PASS), false],
    [block("mod_rewrite.c", "RewriteRule a b"), block("mod_rewrite.c", "RewriteRule a b", "Nonsense"), false],
    [proxy(PASS), `LoadModule dir_module x.so\n${proxy(PASS)}`, false],
  ])("from %j to %j is refused: %s", async (running, next, expected) => {
    expect(await isRefused(running, next)).toBe(expected);
  });
});

describe("a module that vhostd has gained", () => {
  test("waits for its LoadModule under the 1.2 rule sets", async () => {
    const text = block("mod_proxy.c", "Timeout 7");
    const [skipped, read] = [await configure(text), await configure(`LoadModule proxy_module x.so\n${text}`)];
    expect([findings(skipped), skipped.config.main.settings.timeout === 7]).toEqual([
      ["skipped-line:1"],
      false,
    ]);
    expect([findings(read), read.config.main.settings.timeout]).toEqual([[], 7]);
  });

  test.each([
    ["Require all denied", "/dir/f", 403],
    [section("Files f", "order allow,deny", "deny from all"), "/dir/f", 403],
    ["Options -Indexes +MultiViews", "/dir/", 403],
    ["Options FollowSymLinks", "/dir/", 403],
    [`LanguagePriority en\n${section("Files f", "Require all denied")}`, "/dir/f", 403],
    [`deny from all\n${section("Files f", "allow from all")}`, "/dir/f", 200],
    ["deny from 127.0.0.1", "/dir/f", 200],
    [section("Limit GET", "deny from all"), "/dir/f", 200],
  ])("until then, with %j in its block, %s gets %d", async (lines, path, status) => {
    expect(await statusOf(path, "", block("mod_negotiation.c", lines))).toBe(status);
  });

  test("under 2.4 is absent, with its kin alone, if a line in its block cannot be used", async () => {
    const loaded = await configure(
      block("mod_proxy_http.c", "ServerAdmin proxy") +
        block("mod_proxy.c", "Nonsense") +
        block("mod_macro.c", "Timeout 7"),
      { rules: "2.4" },
    );
    expect(loaded.config.main.settings).toMatchObject({ serverAdmin: undefined, timeout: 7 });
    expect(findings(loaded)).toContain("skipped-line:5");
  });

  test.each([
    `${block("!mod_proxy.c", "Define WHO ann")}ServerAdmin \${WHO}`,
    section("IfDirective ProxyPass", "Nonsense"),
    section("IfSection If", "Nonsense"),
    "IndexOptions ${UNSET}",
    block("mod_status.c", "ErrorLog /no/such/folder/log"),
    block("mod_md.c", section("Location /", "Require ldap-group x")),
  ])("under 2.4, %j still starts", async (text) => {
    expect(findings(await configure(text, { rules: "2.4" }))).toContainEqual(
      expect.stringContaining("skipped-line"),
    );
  });

  test("under 2.4, an error elsewhere is reported as it is", async () => {
    const { errors } = await load(`${block("mod_proxy.c", "Timeout 7")}Nonsense`, { rules: "2.4" });
    expect(errors).toEqual([expect.stringContaining(":4: ")]);
  });

  test.each([
    [block("mod_negotiation.c", "Options -Indexes", "Nonsense"), [403, 200]],
    [block("mod_negotiation.c", "Require all denied", "Nonsense"), [403, 403]],
    [block("!mod_proxy.c", "Require all denied"), [403, 403]],
    [block("!mod_proxy.c", "Require all denied") + block("mod_proxy.c", "Options -Indexes"), [403, 200]],
  ])("under 2.4, a .htaccess of %j gives the listing and a file %j", async (htaccess, statuses) => {
    expect([await statusOf("/dir/", MODERN, htaccess), await statusOf("/dir/f", MODERN, htaccess)]).toEqual(
      statuses,
    );
  });
});

test.each([
  ["", 403],
  ["LoadModule autoindex_module x.so\n", 200],
])("below %j, a listing that an unknown module's block switches off gets %d", async (above, status) => {
  expect(await statusOf("/dir/", MODERN + above, block("mod_cgi.c", "Options -Indexes"))).toBe(status);
});
