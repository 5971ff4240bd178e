import { chmodSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { SITE_CHECKS } from "../../src/inspect/checks/site/all.ts";
import { exampleJson } from "../../src/inspect/probes/probe.ts";
import { Site } from "../../src/site/site.ts";
import { certificateFiles, sslLines } from "../support/certificates.js";
import { configure, IS_ROOT, vhost } from "../support/root.js";

const FILES = { "htdocs/index.html": "", "htdocs/admin/f": "", "b/icons/i": "", "shared/i": "", users: "" };
const section = (opening, ...lines) => `<${opening}>\n${lines.join("\n")}\n</${opening.split(" ")[0]}>\n`;
const site = (name, ...lines) => vhost("127.0.0.1:80", `ServerName ${name}.test`, ...lines);
const secure = (...lines) =>
  `Listen 80\nListen 443\n${vhost("*:443", "ServerName a.test", sslLines("a"), ...lines)}`;
const htaccess = (text, folder = "") => ({ [`htdocs/${folder}.htaccess`]: text });
const AUTH = "AuthType Basic\nAuthName x\nAuthUserFile users";
const DIGEST = `${AUTH.replace("Basic", "Digest")}\nRequire valid-user`;
const DENY = "Require all denied";
const ON = "RewriteEngine On\n";
const CERTIFICATE = certificateFiles({ a: ["a.test"] });

/** The case's lines come first, so that their numbers are their own. */
async function findings(text, files, rules) {
  const rest = `\nServerName main.test\n${section("Directory @ROOT@/htdocs", "AllowOverride All")}`;
  const loaded = await configure(text + rest, { files: { ...FILES, ...CERTIFICATE, ...files }, rules });
  return diagnose(loaded, SITE_CHECKS)
    .filter(({ severity }) => severity !== "note")
    .map((finding) => ({ ...finding, example: finding.example && exampleJson(finding.example) }));
}

/** For each code: cases that raise it, each with its place, and cases that raise nothing. */
const CASES = {
  "digest-realm": {
    raised: [["httpd.conf:1", DIGEST, { users: `ann:other:${"0".repeat(32)}` }]],
    silent: [[DIGEST, { users: `ann:x:${"0".repeat(32)}` }]],
  },
  "action-no-script": {
    raised: [
      ["httpd.conf:1", "Action text/css /usr/lib/cgi-bin/show"],
      ["httpd.conf:2", section("Location /admin", "Script PUT /index.html")],
    ],
    silent: [["ProxyPass /app/ http://127.0.0.1:9/\nAction text/css /app/show"]],
  },
  "broken-image-map": {
    raised: [
      ["a.map:2", "AddHandler imap-file map", { "htdocs/a.map": "# x\nrect (1,1) (2,2) /a" }],
      ["a.map:1", "", { ...htaccess("AddHandler imap-file map"), "htdocs/a.map": "circle /a 5,5 3" }],
    ],
    silent: [
      ["AddHandler imap-file map", { "htdocs/a.map": "base map\n\npoint /a 1,1" }],
      ["", { ...htaccess("AddHandler imap-file map", "admin/"), "htdocs/a.js.map": "{}" }],
    ],
  },
  "broken-as-is": {
    raised: [["a.asis:1", "AddType httpd/send-as-is asis", { "htdocs/a.asis": "<html>\n" }]],
    silent: [["AddHandler send-as-is asis", { "htdocs/a.asis": "Status: 204\n\n" }]],
  },
  "url-in-directory": {
    raised: [
      ["httpd.conf:1", section("Directory /admin", DENY)],
      ["httpd.conf:1", section("Directory admin/", "order allow,deny")],
      ["httpd.conf:1", section("Directory /admin/*", section("Files f", "deny from all"))],
      ["httpd.conf:1", section("Directory /icons", DENY) + site("b", "DocumentRoot b")],
      ["httpd.conf:4", site("b", "DocumentRoot b", section("Directory /icons", DENY))],
    ],
    silent: [
      [section("Directory @ROOT@/htdocs/admin", DENY) + section("Location /admin", DENY)],
      [section("Directory /admin", "Require all granted\norder allow,deny\nallow from all")],
      [section("Directory /nowhere", DENY) + section("Directory /", DENY)],
      [site("b", "DocumentRoot b", section("Directory /admin", DENY))],
    ],
  },
  "auth-without-require": {
    raised: [
      ["httpd.conf:2", section("Location /admin", AUTH)],
      ["httpd.conf:2", section("Directory @ROOT@/htdocs/later", AUTH, "Require all granted")],
      ["httpd.conf:2", section("Location /a", AUTH) + section("Location /b", "Require valid-user")],
      ["admin/.htaccess:1", "", htaccess(AUTH, "admin/")],
    ],
    silent: [
      [section("Location /admin", AUTH, "Require valid-user")],
      [section("Directory @ROOT@/htdocs", AUTH, section("Files x", "Require user me"))],
      [section("Directory @ROOT@/htdocs", AUTH) + section("Location /admin", "Require valid-user")],
      [section("Location /", AUTH) + section("Directory @ROOT@/htdocs/later/on", "Require valid-user")],
      [section("Directory @ROOT@/htdocs", AUTH), htaccess("Require valid-user", "admin/")],
      [section("Directory @ROOT@/*/admin", AUTH, "Require valid-user")],
      [section("Location /admin", "AuthType None")],
    ],
  },
  "no-password-file": {
    raised: [
      ["httpd.conf:1", "AuthUserFile gone"],
      ["httpd.conf:1", "AuthGroupFile htdocs"],
      ["htdocs/.htaccess:1", "", htaccess("AuthUserFile .htpasswd")],
    ],
    silent: [["AuthUserFile users\nAuthGroupFile /dev/null"]],
  },
  "secret-served": {
    raised: [
      ["httpd.conf:1", "DocumentRoot htdocs", { "htdocs/.env": "" }],
      ["httpd.conf:3", site("b", "DocumentRoot b"), { "b/.git/HEAD": "" }],
      [
        "httpd.conf:1",
        `DocumentRoot htdocs\n${section('FilesMatch "^\\."', DENY)}`,
        { "htdocs/.git/HEAD": "" },
      ],
    ],
    silent: [
      ['RedirectMatch 404 "/\\.(?!well-known/)"', { "htdocs/.env": "", "htdocs/.git/HEAD": "" }],
      [section("Location /", "Require host example.test"), { "htdocs/.env": "" }],
      ["", { "htdocs/.env": "", ...htaccess(`${ON}RewriteRule ^ index.html [END]`) }],
    ],
  },
  "serverpath-bypass": {
    raised: [
      ["httpd.conf:4", site("a", "ServerPath /a", section("Location /admin", DENY))],
      ["httpd.conf:4", site("a", "ServerPath /a", section("Location /a/admin/", "deny from all"))],
      [
        "httpd.conf:1",
        section("LocationMatch ^/(admin|x)", AUTH, "Require valid-user") + site("a", "ServerPath /a/"),
      ],
    ],
    silent: [
      [site("a", "ServerPath /a", section("Location /admin", DENY), section("Location /a/admin", DENY))],
      [
        site(
          "a",
          "ServerPath /a",
          section("Location /admin", DENY),
          section("Directory @ROOT@/htdocs/admin", DENY),
        ),
      ],
      [site("a", "ServerPath /a", section("Location /", DENY))],
      [site("a", "ServerPath /a", section("LocationMatch /admin", DENY))],
      [site("a", "ServerPath /a", "Alias /x @ROOT@/shared", section("Location /x", DENY))],
    ],
  },
  "alias-hides": {
    raised: [
      ["httpd.conf:1", `Alias /icons/ @ROOT@/shared/\n${site("b", "DocumentRoot b")}`],
      ["httpd.conf:1", `Alias /icons/i @ROOT@/shared/i\n${site("b", "DocumentRoot b")}`],
      ["httpd.conf:1", `AliasMatch ^/icons/(.*) @ROOT@/shared/$1\n${site("b", "DocumentRoot b")}`],
    ],
    silent: [
      [`Alias /admin @ROOT@/shared\n${site("a")}${site("b", "DocumentRoot b")}`],
      [`Alias /icons @ROOT@/b/icons\n${site("b", "DocumentRoot b")}`],
      [`Alias /icons @ROOT@/shared\n${site("b", "DocumentRoot b", "Alias /icons @ROOT@/b/icons")}`],
      [site("b", "DocumentRoot b", "Alias /icons @ROOT@/shared")],
    ],
  },
  "redirect-loop": {
    raised: [
      ["httpd.conf:1", "Redirect /docs /docs/v2"],
      ["httpd.conf:1", "Redirect / http://main.test/"],
      ["httpd.conf:1", "RedirectMatch ^/docs(.*) /docs/v2$1"],
      ["httpd.conf:1", "Redirect /a /b\nRedirect /b /a\nRedirect /c /a"],
      ["httpd.conf:4", site("a", "ServerAlias *.a.test", "Redirect / http://www.a.test/")],
      ["htdocs/.htaccess:1", "", htaccess("Redirect /admin /admin/new")],
      ["htdocs/.htaccess:2", "", htaccess(`${ON}RewriteRule (.*) /en/$1 [R,L]`)],
    ],
    silent: [
      ["Redirect /docs /docs2\nRedirect / http://elsewhere.test/\nRedirect gone /x"],
      ["Redirect / https://main.test/"],
      ["RedirectMatch ^/$ /en/"],
      [site("a", "ServerAlias *", "Redirect / http://elsewhere.test/")],
      [site("a", "Redirect / http://b.test/") + site("b")],
      [
        `UrlScheme https\n${ON}RewriteCond %{HTTP:X-Forwarded-Proto} !https\nRewriteRule ^ https://main.test/ [R]`,
      ],
    ],
  },
  "rewrite-off": {
    raised: [
      ["httpd.conf:1", "RewriteRule a b\nRewriteRule c d"],
      ["httpd.conf:2", section("Location /x", "RewriteRule a b")],
      ["admin/.htaccess:1", "", htaccess("RewriteRule a b", "admin/")],
    ],
    silent: [
      [`RewriteRule a b\n${ON}`],
      ["", { ...htaccess(ON), ...htaccess("RewriteRule a b", "admin/") }],
      [`RewriteRule a b\n${site("a", ON, "RewriteOptions Inherit")}`],
      ["", { ...htaccess(`${ON}RewriteRule a b`), ...htaccess("RewriteEngine Off", "admin/") }],
    ],
  },
  "rewrite-slash": {
    raised: [
      ["htdocs/.htaccess:2", "", htaccess(`${ON}RewriteRule ^/(a|b)$ /c [R]`)],
      ["httpd.conf:3", section("Directory @ROOT@/htdocs", `${ON}RewriteRule ^\\/old new`)],
      ["htdocs/.htaccess:3", "", htaccess(`${ON}RewriteRule ^a /b [R=301]\nRewriteRule ^/z /y`)],
    ],
    silent: [
      [`${ON}RewriteRule ^/old /new`],
      ["", htaccess(`${ON}RewriteRule ^/?a b [L]\nRewriteRule ^/*c d [L]\nRewriteRule ^/e|^f g`)],
      ["", htaccess(`${ON}RewriteRule ^a /b\nRewriteRule ^/b /c [L]`)],
      [section("Location /x", `${ON}RewriteRule ^/srv - [F]`)],
    ],
  },
  "rewrite-map-missing": {
    raised: [
      ["httpd.conf:2", `${ON}RewriteRule ^/a(.*) /\${lower:$1}`],
      ["htdocs/.htaccess:2", "", htaccess(`${ON}RewriteCond \${m:x} y\nRewriteRule a b`)],
    ],
    silent: [["RewriteMap m int:tolower", htaccess(`${ON}RewriteRule ^a(.*) \${m:$1}`)]],
  },
  "broken-htaccess": {
    raised: [
      ["htdocs/.htaccess:2", "", htaccess("\nOptions Indexs")],
      ["c/.htaccess:1", "", htaccess("Port 1", "a/b/c/")],
      ["admin/.htaccess:0", "", htaccess({ link: "gone" }, "admin/")],
      [
        "b/.htaccess:1",
        site("b", "DocumentRoot b", section("Directory @ROOT@/b", "AllowOverride Limit")),
        { "b/.htaccess": "Options None" },
      ],
    ],
    silent: [
      ["", htaccess("Options -Indexes")],
      [section("Directory @ROOT@/htdocs/admin", "AllowOverride None"), htaccess("Nonsense", "admin/")],
    ],
  },
};

describe.each(["manual", "2.4"])("under %s", (rules) => {
  describe.each(Object.entries(CASES))("%s", (code, { raised, silent }) => {
    test.each(raised)("is raised at %s, with a fix (%#)", async (place, text, files) => {
      const found = await findings(text, files, rules);
      expect(found).toMatchObject([{ code, severity: "warning", fix: expect.any(String) }]);
      expect(`${found[0].at.file}:${found[0].at.line}`.slice(-place.length)).toBe(place);
    });

    test.each(silent.map(([text, files]) => [text, files]))("is silent (%#)", async (text, files) => {
      expect(await findings(text, files, rules)).toEqual([]);
    });
  });
});

test("a redirect to HTTPS loops if the vhost on 443 has it too", async () => {
  const rule = "RewriteRule ^ https://a.test%{REQUEST_URI} [R]";
  const plain = (...lines) => vhost("*:80", "ServerName a.test", ...lines);
  const [found] = await findings(`Redirect / https://a.test/\n${plain()}${secure()}`, {}, "2.4");
  expect([found.code, found.example.host]).toEqual(["redirect-loop", "a.test:80"]);
  expect(await findings(plain("Redirect / https://a.test/") + secure(), {}, "2.4")).toEqual([]);
  expect(
    await findings(plain() + secure(), htaccess(`${ON}RewriteCond %{HTTPS} off\n${rule}`), "2.4"),
  ).toEqual([]);
  expect(await findings(plain() + secure(), htaccess(ON + rule), "2.4")).toMatchObject([
    { code: "redirect-loop" },
  ]);
});

test("VirtualDocumentRoot is warned of while the name is canonical by default", async () => {
  const line = "VirtualDocumentRoot @ROOT@/sites/%0\n";
  expect(await findings(line)).toMatchObject([{ code: "virtual-root-canonical", at: { line: 1 } }]);
  expect(await findings(`${line}UseCanonicalName Off`)).toEqual([]);
  expect(await findings(line, {}, "2.4")).toEqual([]);
});

test.runIf(IS_ROOT)(
  "a root that User cannot enter is warned of, with the folder that is closed",
  async () => {
    const identity = () => [process.geteuid(), process.getegid(), process.getgroups()];
    const before = identity();
    const loaded = await configure("User nobody\nDocumentRoot home/www", { files: { "home/www/f": "" } });
    expect(diagnose(loaded, SITE_CHECKS)).toEqual([]);
    chmodSync(`${loaded.root}/home`, 0o750);
    expect(diagnose(loaded, SITE_CHECKS)).toMatchObject([
      {
        code: "root-closed",
        at: { line: 2 },
        message: expect.stringContaining(`enter ${loaded.root}/home/,`),
      },
    ]);
    expect(identity()).toEqual(before);
  },
);

test("ten times the vhosts and the inherited lines make about ten times the requests", async () => {
  const counts = [];
  for (const count of [200, 2000]) {
    const each = (n) =>
      `Redirect /r${n} /s${n}\n${site(`s${n}`, `ServerPath /p${n}/`, "Redirect /a /b", section("Location /x", DENY))}`;
    const loaded = await configure(
      `ServerName main.test\n${Array.from({ length: count }, (_, n) => each(n)).join("")}`,
    );
    const preview = vi.spyOn(Site.prototype, "preview");
    diagnose(loaded, SITE_CHECKS);
    counts.push(preview.mock.calls.length);
    vi.restoreAllMocks();
  }
  expect(counts[1] / counts[0]).toBeLessThan(11);
});
