import { describe, expect, test } from "vitest";
import { certificateFiles, sslLines } from "../support/certificates.js";
import { vhostd } from "../support/command.js";
import { makeRoot, vhost } from "../support/root.js";

/** Runs commands on a server root whose vhost a.test, at line 5, has these lines from line 7 on. */
function site(lines, { files, main = "", rest = "" } = {}) {
  const root = makeRoot({
    "conf/httpd.conf": `VhostRules 2.4\nListen 80\nServerName main.test\n${main}\n${vhost("*:80", "ServerName a.test", ...lines)}${rest}`,
    "htdocs/index.html": "a".repeat(1000),
    ...files,
  });
  const run = async (...args) => (await vhostd(args, { cwd: root })).stdout;
  const text = (url, ...flags) => run("explain", url, "--via", "127.0.0.1:80", ...flags);
  return { root, run, text, json: async (...args) => JSON.parse(await text(...args, "--json")) };
}

const OVERRIDES = ["<Directory @ROOT@/htdocs>", "AllowOverride All", "</Directory>"];
const htaccess = (...lines) => ({ files: { "htdocs/.htaccess": ["RewriteEngine On", ...lines].join("\n") } });

test("each round has every rule and condition that was tried, what it saw, and what the URL became", async () => {
  const { root, text, json } = site(
    OVERRIDES,
    htaccess("RewriteRule ^old - [G]", "RewriteCond %{REQUEST_FILENAME} !-f", "RewriteRule ^ index.html [L]"),
  );
  expect(
    (await text("http://a.test/about?x=1")).replace(/^.*?(?=round 1)/s, "").replace(/ +/g, " "),
  ).toBe(`round 1 "/about?x=1", as requested
 no match htdocs/.htaccess:2 RewriteRule ^old - [G]
 on "about"
 matched htdocs/.htaccess:4 RewriteRule ^ index.html [L]
 on "about"
 true htdocs/.htaccess:3 RewriteCond %{REQUEST_FILENAME} !-f
 on "${root}/htdocs/about"
 so it becomes "index.html?x=1"
round 2 "/index.html?x=1", as rewritten
 no match htdocs/.htaccess:2 RewriteRule ^old - [G]
 on "index.html"
 matched htdocs/.htaccess:4 RewriteRule ^ index.html [L]
 on "index.html"
 false htdocs/.htaccess:3 RewriteCond %{REQUEST_FILENAME} !-f
 on "${root}/htdocs/index.html"
 so the rule does not apply
mapped by DocumentRoot (the default), under htdocs
200 OK htdocs/index.html
`);
  const file = `${root}/htdocs/.htaccess`;
  expect((await json("http://a.test/old")).rounds).toEqual([
    {
      cause: "request",
      url: "/old",
      steps: [
        { kind: "rule", file, line: 2, text: "^old - [G]", input: "old", matched: true, result: "410" },
      ],
    },
  ]);
});

test("a rule that loops is cut short in the text, and named", async () => {
  const { text, json } = site(OVERRIDES, htaccess("RewriteRule ^n n [N]", "RewriteRule (.*) x$1 [L]"));
  expect(await text("http://a.test/a")).toMatch(/round 3.*7 more rounds.*round 11.*htaccess:3 loops/s);
  expect((await json("http://a.test/a")).rounds).toHaveLength(11);
  const output = await text("http://a.test/n");
  expect(output).toMatch(/\d+ more tries of these rules.*htaccess:2 loops/s);
  expect(output.split("\n").length).toBeLessThan(40);
});

test("it names the line that mapped a request, and says if the vhost inherits it", async () => {
  const { root, text, json } = site(["Alias /own htdocs"], { main: "Alias /assets htdocs" });
  expect(await text("http://a.test/assets/index.html")).toContain(
    "Alias (conf/httpd.conf:4, inherited from the main server), under htdocs",
  );
  expect((await json("http://a.test/own/")).mapping).toEqual({
    directive: "Alias",
    file: `${root}/conf/httpd.conf`,
    line: 7,
    inherited: false,
    pattern: null,
    folder: `${root}/htdocs`,
  });
});

test("it names the line that refused one", async () => {
  const { text, json } = site(["<Location />", "Require ip 10.0.0.0/8", "</Location>"]);
  expect(await text("http://a.test/")).toMatch(/reason +Require refuses .*\(conf\/httpd\.conf:8\)\n403/s);
  expect(await json("http://a.test/")).toMatchObject({ status: 403, decidedBy: { line: 8 } });
  expect(await json("http://a.test/", "--from", "10.0.0.1")).toMatchObject({ status: 200, decidedBy: null });
});

test("a response that has no file is not taken for a listing", async () => {
  expect(await site([]).json("http://a.test/index.html", "--method", "OPTIONS")).toMatchObject({
    status: 200,
    path: null,
    reason: null,
  });
});

test("explain and -S show a VirtualDocumentRoot's pattern and folder", async () => {
  const { root, run, text } = site(["VirtualDocumentRoot sites/%1"], { files: { "sites/b/index.html": "" } });
  expect(await text("http://b.test/")).toContain(
    "VirtualDocumentRoot sites/%1 (conf/httpd.conf:7), under sites/b",
  );
  expect(await run("-S")).toContain("sites/%1, which for the request below is sites/a");
  expect(JSON.parse(await run("-S", "--json")).servers.map(({ virtualRoot }) => virtualRoot)).toEqual([
    null,
    { pattern: `${root}/sites/%1`, folder: `${root}/sites/a` },
  ]);
});

test("it shows the coding, or how to see one", async () => {
  const { text, json } = site(["AddOutputFilterByType DEFLATE text/html"]);
  expect(await text("http://a.test/")).toMatch(/coding +none; .*--header 'Accept-Encoding/);
  expect(await text("http://a.test/", "-H", "Accept-Encoding: br, gzip")).toMatch(
    /coding +gzip, for Accept-Encoding: br, gzip/,
  );
  expect((await json("http://a.test/", "-H", "Accept-Encoding: gzip")).coding).toBe("gzip");
});

describe("--follow", () => {
  const urls = ({ follow }) => [
    ...follow.requests.map(({ url, server, status }) => `${url} ${server.name} ${status}`),
    follow.end,
  ];

  test("goes through other vhosts, other addresses and HTTPS", async () => {
    const { json } = site(["Redirect / http://b.test/"], {
      files: certificateFiles({ b: ["b.test"] }),
      main: "Listen 443",
      rest:
        vhost("127.0.0.2:80", "ServerName b.test", "Redirect / https://b.test/") +
        vhost("*:443", "ServerName b.test", sslLines("b")),
    });
    expect(urls(await json("http://a.test/", "--follow"))).toEqual([
      "http://b.test/ b.test 302",
      "https://b.test/ b.test 200",
      "response",
    ]);
  });

  test("names a loop, and gives up on a URL that keeps growing", async () => {
    const { text, json } = site([
      "Redirect /start /x",
      "Redirect /x /y",
      "Redirect /y /x",
      "Redirect /g /g/g",
    ]);
    expect(await text("http://a.test/start", "--follow")).toMatch(
      /redirect loop +http:\/\/a\.test\/x → http:\/\/a\.test\/y → http:\/\/a\.test\/x\n$/,
    );
    expect((await json("http://a.test/g", "--follow")).follow).toMatchObject({
      end: "too many",
      requests: { length: 20 },
    });
  });

  test("finds the loop of a site that asks for HTTPS behind a proxy that ends it", async () => {
    const { json } = site([
      "UrlScheme https",
      "RewriteEngine On",
      "RewriteCond %{HTTP:X-Forwarded-Proto} !https",
      "RewriteRule ^ https://a.test/ [R]",
    ]);
    expect((await json("http://a.test/", "--follow")).follow.loop).toEqual([
      "https://a.test/",
      "https://a.test/",
    ]);
  });

  test("keeps to a mapped port", async () => {
    const { json } = site(["Redirect /old /index.html"]);
    expect(urls(await json("http://a.test:9000/old", "--follow"))).toEqual([
      "http://a.test:9000/index.html a.test 200",
      "response",
    ]);
  });

  test.each(["http://away.test/", "http://a.test:81/", "https://a.test/", "mailto:me@a.test"])(
    "stops at %s, whatever a catch-all would take",
    async (url) => {
      expect(
        urls(await site(["ServerAlias *", `Redirect / ${url}`]).json("http://a.test/", "--follow")),
      ).toEqual(["elsewhere"]);
    },
  );

  test.each([
    [302, 200],
    [307, 405],
  ])("after a %d a POST gets %d, as a browser's would", async (redirect, status) => {
    const { json } = site([
      `Redirect ${redirect} /old /index.html`,
      "RewriteEngine On",
      "RewriteCond %{REQUEST_METHOD} POST",
      "RewriteRule index - [R=405]",
    ]);
    expect((await json("http://a.test/old", "--follow", "--method", "POST")).follow.requests).toMatchObject([
      { status },
    ]);
  });
});

test("each expression is told once, with the values that it saw and the branch that was taken", async () => {
  const { text, json } = site([
    `<If "%{QUERY_STRING} =~ /v=(.)/ && $1 -gt 1">\n</If>`,
    "<Else>\nRequire expr -n %{HTTP_COOKIE}\n</Else>",
  ]);
  const told = (await text("http://a.test/index.html?v=1")).replace(/ +/g, " ");
  expect(told).toContain(`round 1 "/index.html?v=1", as requested
 not taken conf/httpd.conf:7 <If "%{QUERY_STRING} =~ /v=(.)/ && $1 -gt 1">
 %{QUERY_STRING} is "v=1"
 $1 is "1"
 taken conf/httpd.conf:9 <Else>
 false conf/httpd.conf:10 Require expr "-n %{HTTP_COOKIE}"
 %{HTTP_COOKIE} is ""
`);
  expect((await json("http://a.test/index.html?v=2")).rounds[0].conditions).toMatchObject([
    { line: 7, directive: "<If>", holds: true, values: { "%{QUERY_STRING}": "v=2", $1: "2" } },
  ]);
});
