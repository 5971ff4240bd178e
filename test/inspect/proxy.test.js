import { describe, expect, test } from "vitest";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { SITE_CHECKS } from "../../src/inspect/checks/site/all.ts";
import { describeRoute, routesOf } from "../../src/inspect/words/backends.ts";
import { configure, load, section, vhost } from "../support/root.js";

const APP = "http://127.0.0.1:3000";
const ALL = `ProxyPass / ${APP}/\n`;
const ON = "RewriteEngine On\n";
const GUARD = "Require ip 10.0.0.1";
const TLS = "SSLProxyEngine On\n";

async function findings(text) {
  const loaded = await configure(`${text}\nServerName main.test`, {
    files: { "htdocs/admin/f": "" },
    rules: "2.4",
  });
  return diagnose(loaded, SITE_CHECKS).filter(({ code }) => code !== "no-effect");
}

/** For each code: configurations that raise it, each with its line, and their nearest that raise nothing. */
const CASES = {
  "proxy-slash": {
    raised: [
      [1, `ProxyPass / ${APP}`],
      [1, `ProxyPass /a ${APP}/`],
      [2, section("Location /a/", `ProxyPass ${APP}/v1`)],
    ],
    silent: [ALL, `ProxyPass /a ${APP}`, `ProxyPassMatch \\.js$ ${APP}`],
  },
  "proxy-hidden": {
    raised: [
      [2, `${ALL}ProxyPass /a ${APP}/b`],
      [2, `ProxyPass /a ${APP}\nProxyPassMatch ^/a/(.*) ${APP}/$1`],
      [2, `ProxyPassMatch ^/(.*)$ ${APP}/$1\nProxyPass /a ${APP}`],
      [3, ALL + vhost("*:80", `ProxyPass /a ${APP}`)],
      [2, section("Location /a", `ProxyPass ${APP}`) + section("Location /", `ProxyPass ${APP}/`)],
    ],
    silent: [
      `ProxyPass /a ${APP}\n${ALL}`,
      `ProxyPass /a ${APP}\nProxyPass /ab ${APP}`,
      `ProxyPass /a ${APP}\nProxyPassMatch ^/a/|^/b/ ${APP}`,
      ALL + section("Location /a", `ProxyPass ${APP}`),
    ],
  },
  "proxy-late-exclusion": {
    raised: [
      [2, `${ALL}ProxyPass /a !`],
      [2, `${ALL}ProxyPassMatch \\.css$ !`],
      [1, `ProxyPass /a !\n${section("Location /", `ProxyPass ${APP}/`)}`],
    ],
    silent: [`ProxyPass /a !\n${ALL}`, ALL + section("Location /a", "ProxyPass !")],
  },
  "proxy-directory-guard": {
    raised: [
      [2, ALL + section("Directory @ROOT@/htdocs/admin", GUARD)],
      [2, `ProxyPass /api ${APP}\n${section("Directory @ROOT@/htdocs", GUARD)}`],
    ],
    silent: [
      ALL + section("Directory @ROOT@/htdocs", "Require all denied"),
      `ProxyPass /admin !\n${ALL}${section("Directory @ROOT@/htdocs/admin", GUARD)}`,
      ALL + section("Directory @ROOT@/htdocs/admin", GUARD) + section("Location /admin", GUARD),
    ],
  },
  "proxy-loop": {
    raised: [
      [1, "ProxyPass / http://localhost/"],
      [1, "ProxyPass / http://main.test/a/"],
      [2, `${ON}RewriteRule (.*) http://127.0.0.1:80$1 [P]`],
    ],
    silent: [
      "ProxyPass /a/ http://localhost/admin/",
      "ProxyPass / http://far.test/",
      vhost("*:80", "ServerName a.test", "ProxyPass / http://localhost/") +
        vhost("*:80", "ServerName localhost"),
    ],
  },
  "proxy-client-host": {
    raised: [
      [1, `ProxyPassMatch ^/a(.*) ${APP}$1`],
      [1, "ProxyPassMatch ^/(\\w+)/(.*) http://$1.internal/$2"],
      [2, `${ON}RewriteRule ^/(\\d+)/(.*) http://localhost:$1/$2 [P]`],
      [2, `${ON}RewriteRule ^/(.*) http://%{HTTP_HOST}:3000/$1 [P]`],
    ],
    silent: [
      `ProxyPassMatch ^/a(/.*) ${APP}$1`,
      "ProxyPassMatch ^/(blog|shop)/(.*) http://$1.internal/$2",
      `${ON}RewriteRule ^(.*)$ ${APP}$1 [P]`,
      `${ON}RewriteRule . ${APP}%{REQUEST_URI} [P]`,
    ],
  },
  "proxy-tls-off": {
    raised: [[1, "ProxyPass / https://far.test/"]],
    silent: [`${TLS}ProxyPass / https://localhost:3000/`],
  },
  "proxy-unverified": {
    raised: [[2, `${TLS}ProxyPass / wss://far.test/`]],
    silent: [`${TLS}SSLProxyVerify require\nProxyPass / https://far.test/`],
  },
  "proxy-no-members": {
    raised: [[1, "ProxyPass / balancer://b/"]],
    silent: [`ProxyPass / balancer://B/\nBalancerMember balancer://b ${APP}`],
  },
};

describe.each(Object.entries(CASES))("%s", (code, { raised, silent }) => {
  test.each(raised)("is raised at line %i of %j, with a fix", async (line, text) => {
    expect(await findings(text)).toMatchObject([{ code, at: { line }, fix: expect.any(String) }]);
  });

  test.each(silent)("is silent on %j", async (text) => {
    expect(await findings(text)).toEqual([]);
  });
});

test.each([
  ["ProxyPass /", /lacks an argument/],
  ["ProxyPass / localhost:3000", /is not a back end's URL/],
  ["ProxyPass / http://a:99999/", /is not a host with a port/],
  ["ProxyPass / ajp://a/", /does not speak ajp/],
  [`${ALL.trim()} timeout=soon`, /is not a time/],
  [`${ALL.trim()} retyr=0`, /is not a parameter/],
  [section("Location /a", `ProxyPass /a ${APP}`), /takes no path inside/],
  [section("Directory /", `ProxyPass ${APP}`), /cannot stand inside <Directory>/],
  [section("Proxy *", `BalancerMember ${APP}`), /needs a balancer/],
  ["ProxyRemote * http://far.test/", /never a forward proxy/],
])("%j is an error", async (text, message) => {
  expect((await load(text)).errors).toEqual([expect.stringMatching(message)]);
});

test("lines that releases took unread still start, with a warning if they cannot be used", async () => {
  const names =
    "ProxyVia ProxyTimeout ProxyPreserveHost ProxyAddHeaders ProxyErrorOverride ProxyMaxForwards Proxy100Continue ProxyHTMLEnable".split(
      " ",
    );
  const tls =
    "Engine Verify CACertificateFile CACertificatePath CheckPeerCN Protocol CipherSuite MachineCertificateFile".split(
      " ",
    );
  const lines = [
    ...names.flatMap((name) => [name, `${name} "odd words`]),
    ...tls.map((name) => `SSLProxy${name} odd words`),
  ];
  const { errors, problems } = await load(lines.join("\n"));
  expect(errors).toEqual([]);
  expect(problems.filter(({ code }) => code === "not-honoured")).toHaveLength(lines.length);
});

test("a server's back ends are listed in the order in which they are tried", async () => {
  const { config } = await configure(
    `ProxyPass /s !\nProxyPass / balancer://b/\nBalancerMember balancer://b unix:/a.sock|http://a\n${ON}RewriteRule ^/w/(.*) ws://w/$1 [P]`,
  );
  expect(routesOf(config.main).map((route) => describeRoute(config.main, route))).toEqual([
    "^/w/(.*) → ws://w/…",
    "/s → served here",
    "/ → balancer://b/ (unix:/a.sock|http://a)",
  ]);
});

test("a server that proxies everything needs no document root", async () => {
  const codes = async (text) =>
    diagnose(await configure(`ServerName main.test\n${text}`)).map(({ code }) => code);
  expect(await codes(ALL)).not.toContain("no-document-root");
  expect(await codes(`ProxyPass /a !\n${ALL}`)).toContain("no-document-root");
});
