import { describe, expect, test } from "vitest";
import { DIRECTIVES, GROUPS } from "../../../src/config/directives/table.ts";
import { configure, load, vhost } from "../../support/root.js";
import { serve } from "../../support/server.js";

const block = (module, ...lines) => `<IfModule ${module}>\n${lines.join("\n")}\n</IfModule>\n`;
const loading = (...names) => names.map((name) => `LoadModule ${name}_module modules/missing.so\n`).join("");
const findings = ({ problems }) => problems.map(({ code, at }) => `${code}:${at.line}`);

async function isRead(module, above = "", rules = "2.4") {
  const { config } = await configure(above + block(module, "Timeout 7"), { rules });
  return config.main.settings.timeout === 7;
}

test.each([
  ["mod_rewrite.c", "", true],
  ["authz_core_module", "", true],
  ["ssl_module", "", true],
  ["!mod_deflate.c", "", false],
  ["mod_php.c", "", false],
  ["!mpm_netware_module", "", true],
  ["mod_dir", "", false],
  ["mod_dir.c", loading("php"), false],
  ["mod_php.c", loading("php"), true],
  ["unixd_module", loading("php"), true],
  ["http_core.c", loading("php"), true],
  ["event.c", loading("mpm_event"), true],
  ["mod_actions.c", loading("action"), true],
  ["mod_dir.c", "AddModule mod_cgi.c\n", true],
  ["mod_cgi.c", "AddModule mod_cgi.c\n", true],
  ["mod_dir.c", `${loading("dir")}ClearModuleList\n`, false],
  ["mod_dir.c", "ClearModuleList\nAddModule mod_env.c mod_dir.c\n", true],
])("<IfModule %s> below %j is %s", async (module, above, expected) => {
  expect(await isRead(module, above)).toBe(expected);
});

test.each([
  ["deny from all", true],
  ["<Files x>\nRequire valid-user\n</Files>", true],
  ["RewriteRule ^/x - [NC,F,L]", true],
  ["RedirectMatch 404 /\\.git", true],
  ["User nobody", true],
  [vhost("*:443"), true],
  ["Require all granted", false],
  ["RewriteRule ^/[f] /y [R=301]", false],
  ['SSLEngine "${UNSET}\n<Odd x>\n</Odd>', false],
])("a skipped block that holds %j is warned of: %s", async (lines, isWarned) => {
  expect(findings(await configure(block("mod_dav.c", lines)))).toEqual(isWarned ? ["skipped-guard:1"] : []);
});

test("a skipped line that only has CGI in its name is no guard", async () => {
  expect(findings(await configure(block("mod_dav.c", "Define ENABLE_USR_LIB_CGI_BIN")))).toEqual([]);
});

test("a block for the module's absence is missed only if none for its presence stands beside it", async () => {
  const old = block("!mod_authz_core.c", "deny from all");
  const both = old + block("mod_authz_core.c", "deny from all");
  expect(findings(await configure(old, { rules: "2.4" }))).toEqual(["skipped-guard:1"]);
  expect(findings(await configure(both, { rules: "2.4" }))).toEqual([]);
  expect(findings(await configure(block("!mod_access.c", "deny from all")))).toEqual([]);
});

describe("under the 1.2 rule sets, in a block that the first build skips", () => {
  test.each([
    "Nonsense",
    "ProxyRequests On",
    "Timeout ${UNSET}",
    'Header set X "unclosed',
    "Include missing.conf",
    "Include conf/httpd.conf",
    "CustomLog logs/x no-such-format",
    "CustomLog /no/such/folder/log common",
    "User no-such-user",
    "Listen 81",
    "VhostRules 2.4",
    loading("php").trim(),
    vhost("127.0.0.2").trim(),
    "<Perl>\nTimeout 9\n</Perl>",
  ])("%j is skipped with a warning, and the other lines hold", async (line) => {
    const loaded = await configure(block("mod_setenvif.c", "Timeout 7", line));
    const { main, vhosts, vhostRules } = loaded.config;
    expect(findings(loaded)).toEqual(["skipped-line:3"]);
    expect([main.settings.timeout, main.accessLogs, vhosts, vhostRules]).toEqual([7, [], [], "manual"]);
  });

  test("so is a line under a name for the core that it did not know", async () => {
    expect(findings(await configure(block("core_module", "Nonsense")))).toEqual(["skipped-line:2"]);
  });

  test("under 2.4, or in a block that it read, such a line is an error", async () => {
    expect((await load(block("mod_setenvif.c", "Nonsense"), { rules: "2.4" })).errors).toHaveLength(1);
    expect((await load(block("mod_dir.c", "Nonsense"))).errors).toHaveLength(1);
  });

  test("mod_ssl waits for its LoadModule, and is then read strictly", async () => {
    const ssl = block("mod_ssl.c", "SSLVerifyClient optional");
    expect(findings(await configure(ssl))).toEqual(["skipped-line:1"]);
    expect(await isRead("!mod_ssl.c", "", "manual")).toBe(true);
    expect((await load(loading("ssl") + ssl)).errors).toEqual([
      expect.stringContaining("client certificates"),
    ]);
  });

  test("a .htaccess opens, and its fallback guards until the other block can take its place", async () => {
    const fallback = block("!mod_rewrite.c", "deny from all");
    const htaccess = {
      broken: block("mod_rewrite.c", "Nonsense", "Options -Indexes", "Port 1"),
      alone: fallback,
      unreplaced: fallback + block("mod_rewrite.c", "Nonsense"),
      replaced: fallback + block("mod_rewrite.c", "allow from all"),
    };
    const files = Object.entries(htaccess).flatMap(([name, text]) => [
      [`www/${name}/.htaccess`, text],
      [`www/${name}/f`, ""],
    ]);
    const server = await serve("DocumentRoot www\nAllowOverride Limit", { files: Object.fromEntries(files) });
    const statuses = [];
    for (const name of Object.keys(htaccess)) statuses.push(await server.status(`/${name}/f`));
    expect(statuses).toEqual([200, 403, 403, 200]);
  });

  test("a vhost for the module's absence stays", async () => {
    const { config } = await configure(block("!mod_vhost_alias.c", vhost("127.0.0.2")));
    expect(config.vhosts).toHaveLength(1);
  });
});

test("tuning lines are listed in one note, whatever their arguments", async () => {
  const lines =
    'Mutex file:${UNSET} default\nphp_value x "y\nMaxRequestWorkers 150\nH2Push on\nProxyRequests off';
  expect((await configure(lines)).problems).toMatchObject([
    {
      code: "no-effect",
      message: expect.stringMatching(/: Mutex, php_value, MaxRequestWorkers, H2Push, ProxyRequests$/),
    },
  ]);
});

test("AllowMethods is harmless only if it has every method that is served", async () => {
  expect(findings(await configure("AllowMethods OPTIONS GET POST PUT"))).toEqual(["no-effect:1"]);
  expect((await load("AllowMethods GET POST")).errors).toHaveLength(1);
});

test("a nicety is a warning", async () => {
  expect(findings(await configure("Protocols h2c http/1.1\nCheckSpelling On"))).toEqual([
    "not-honoured:1",
    "not-honoured:2",
  ]);
});

test("no directive is declared twice", () => {
  const all = GROUPS.flatMap(({ directives }) => directives);
  expect(
    all.filter((each) => DIRECTIVES.get(each.name.toLowerCase()) !== each).map(({ name }) => name),
  ).toEqual([]);
});
