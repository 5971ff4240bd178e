// Reverse proxies, mixed with guards, rewriting, headers and error documents.
import { once } from "node:events";
import { chmodSync } from "node:fs";
import { echoServer } from "../lib/echo.js";
import { freePort } from "../lib/process.js";
import { configuration, password, section } from "./site.js";

const ONE = "127.0.0.1:@ONE@";
const TWO = "127.0.0.1:@TWO@";
const PREFIXES = ["/", "/api", "/api/", "/api/v1/", "/app/", "/docs", "/docs/api/", "/media/"];
const PATHS = [
  ...[
    "/",
    "/api",
    "/api/",
    "/apix",
    "/api/users",
    "/api/v1/users/7",
    "/api//v1/./a",
    "/api/x/../y",
    "/%61pi/z",
  ],
  ...[
    "/api/two%20words",
    "/api/100%25",
    "/api/caf%c3%a9",
    "/api/a%3Fb",
    "/api/a%0d%0aX:%20y",
    "/api/a%2Fb",
    "/api/a;b=c@d",
  ],
  ...[
    "/app/",
    "/app/main.js",
    "/app/style.css",
    "/app/none",
    "/docs",
    "/docs/",
    "/docs/guide.html",
    "/docs/api/list.json",
  ],
  ...[
    "/media/",
    "/media/logo.png",
    "/old/page",
    "/about.html",
    "/nothing",
    "/api/[x]%5e~",
    "/api//users",
    "//api/users",
  ],
];

const MODULES = "proxy proxy_http proxy_wstunnel proxy_balancer lbmethod_byrequests slotmem_shm".split(" ");

async function startBackends(root) {
  const [one, two, socket] = ["one", "two", "socket"].map(echoServer);
  const servers = [one.listen(0, "127.0.0.1"), two.listen(0, "127.0.0.1"), socket.listen(`${root}/app.sock`)];
  await Promise.all(servers.map((server) => once(server, "listening")));
  chmodSync(`${root}/app.sock`, 0o666);
  return {
    ports: { ONE: one.address().port, TWO: two.address().port, CLOSED: await freePort() },
    stop() {
      for (const server of servers) server.close().closeAllConnections();
    },
  };
}

function backend(random, prefix) {
  const slash = prefix.endsWith("/") ? "/" : "";
  const start = random.pick(
    `http://${ONE}`,
    `http://${TWO}`,
    `http://${TWO}/v2`,
    `ws://${ONE}/ws`,
    "balancer://pool",
    "balancer://pool/deep",
    "unix:@ROOT@/app.sock|http://socket",
    "http://127.0.0.1:@CLOSED@",
  );
  return start + slash;
}

function pass(random) {
  const prefix = random.pick(...PREFIXES);
  const url = backend(random, prefix);
  const words = url.startsWith("balancer")
    ? []
    : random.maybe(0.4, "nocanon", "timeout=30", "disablereuse=On", "keepalive=On flushpackets=on");
  const rest = [url, ...words, ...(url.includes("CLOSED") ? ["retry=0"] : [])].join(" ");
  const reverse = url.startsWith("unix") ? [] : random.maybe(0.6, url, "/v2/");
  return random.pick(
    [`ProxyPass ${prefix} ${rest}`, ...reverse.map((each) => `ProxyPassReverse ${prefix} ${each}`)],
    [`ProxyPass ${prefix} ${rest}`],
    section(`Location ${prefix}`, [
      `ProxyPass ${rest}`,
      ...reverse.map((each) => `ProxyPassReverse ${each}`),
    ]),
    [`ProxyPass ${prefix} !`],
    section(`LocationMatch ${random.pick("^/app/(.*)", "/media", "^/api/", "/api/.*/users")}`, [
      `ProxyPass http://${ONE}/${random.pick("$1", "x")}`,
    ]),
    [`ProxyPass ^/old/(.*) http://${TWO}/$1`],
    section(`Location ${prefix}`, ["ProxyPass !"]),
    [
      random.pick(
        `ProxyPassMatch ^/app/(.*\\.js)$ http://${TWO}/built/$1`,
        `ProxyPassMatch \\.(css|png)$ http://${ONE}`,
        "ProxyPassMatch \\.html$ !",
        `ProxyPassMatch ^/api(/.*)$ http://${ONE}$1`,
      ),
    ],
    section("LocationMatch ^/docs/(.*)", [`ProxyPassMatch http://${TWO}/manual/$1`]),
  );
}

function rule(random) {
  return [
    "RewriteEngine On",
    ...random.maybe(
      0.4,
      "RewriteCond %{HTTP:Upgrade} websocket [NC]",
      "RewriteCond %{DOCUMENT_ROOT}%{REQUEST_URI} !-f",
      "RewriteCond %{QUERY_STRING} a=",
    ),
    random.pick(
      `RewriteRule ^/old/(.*) http://${TWO}/new/$1 [P]`,
      `RewriteRule ^/api/(.*) http://${ONE}/$1?from=rule [P,QSA]`,
      `RewriteRule ^/api/(.*) http://${ONE}/find?q=$1 [P,B]`,
      `RewriteRule ^/(app.*) ws://${TWO}/$1 [P,L]`,
      `RewriteRule ^/(api|docs) http://${ONE}%{REQUEST_URI} [P,NE]`,
      "RewriteRule ^/media/(.*) balancer://pool/$1 [P,QSD]",
      "RewriteRule ^/old/(.*) /api/$1 [PT]",
      "RewriteRule ^/old/(.*) /api/$1",
      "RewriteRule ^/api/v1 - [E=no-proxy:1]",
    ),
  ];
}

function setting(random) {
  return random.pick(
    `ProxyPreserveHost ${random.pick("On", "Off")}`,
    `ProxyAddHeaders ${random.pick("On", "Off")}`,
    `ProxyErrorOverride ${random.pick("On", "Off", "On 404")}`,
    "ProxyPassReverseCookieDomain back.test a.test",
    "ProxyPassReverseCookiePath /v2 /api",
    `RequestHeader ${random.pick("set X-Forwarded-Proto https", "unset X-Note", "append X-Note more", "set X-Forwarded-For 10.0.0.1", "set Host other.test", "unset Authorization")}`,
    `Header ${random.pick("set X-A front", "always set X-A always", "unset X-A", "append X-A more", 'edit Set-Cookie $ "; Secure"', "edit Location ^http: https:")}`,
    random.pick(
      'ErrorDocument 404 "gone"',
      "ErrorDocument 404 /lost.html",
      "ErrorDocument 503 /lost.html",
      "ErrorDocument 403 /api/refused",
    ),
    random.pick(
      "AddOutputFilterByType DEFLATE text/plain",
      "AddDefaultCharset utf-8",
      "ExpiresActive On\nExpiresDefault A60",
    ),
    `SetEnv ${random.pick("proxy-nokeepalive", "force-proxy-request-1.0", "proxy-sendcl", "proxy-initial-not-pooled")} 1`,
  );
}

function guard(random) {
  return random.pick(
    "Require all denied",
    "Require all granted",
    "Require ip 127.0.0.2",
    "Order deny,allow\nDeny from 127.0.0.1",
    "AuthType Basic\nAuthName x\nAuthUserFile @ROOT@/users\nRequire user ann",
  );
}

function scoped(random) {
  const opening = random.pick(
    "Proxy *",
    `Proxy http://${ONE}`,
    `Proxy "http://${TWO}/v2/*"`,
    "ProxyMatch users",
    "Location /api/v1",
    "Location /app",
    "Directory @ROOT@/www/docs",
    "Files *.js",
  );
  const isForUrls = /^(Proxy|Location)/.test(opening);
  return section(
    opening,
    random.some(1, 2, () => (isForUrls && random.chance(0.5) ? setting(random) : guard(random))),
  );
}

function serverLine(random) {
  return random.pick(
    `ProxyVia ${random.pick("On", "Block", "Off")}`,
    "ProxyMaxForwards 5",
    random.pick("ProxyPassInherit Off", "BalancerInherit Off", "ProxyPassInherit Off\nBalancerInherit Off"),
    "SetEnv force-no-vary 1",
    "Alias /api/v1 @ROOT@/lent",
    "Redirect /api/users http://far.test/",
    "DirectoryIndex /api/index index.html",
    "FallbackResource /api/fallback",
    ...Array.from({ length: 6 }, () => setting(random)),
  );
}

function request(random) {
  return {
    method: random.pick("GET", "GET", "GET", "GET", "HEAD", "POST", "DELETE", "OPTIONS"),
    target: random.pick(...PATHS) + random.pick("", "", "?a=1&b=%20", "?"),
    from: random.pick("127.0.0.1", "127.0.0.2"),
    headers: [
      `Host: ${random.pick("a.test", "a.test", "www.a.test:8080")}`,
      "Cookie: ROUTE=x.b",
      ...random.maybe(
        0.4,
        "X-Note: one",
        "X-Note: one\r\nx-note: two",
        "X-Forwarded-For: 192.0.2.1",
        "Via: 1.0 far",
        "Max-Forwards: 3",
        "TE: trailers",
        "Connection: X-Hop\r\nX-Hop: 1",
      ),
      ...random.maybe(0.3, password("ann"), password("bob")),
      ...random.maybe(0.2, "Accept-Encoding: gzip"),
      ...random.maybe(0.1, "Upgrade: websocket"),
      ...random.maybe(0.25, ...[201, 204, 302, 401, 404, 500].map((status) => `X-Reply-Status: ${status}`)),
      ...random.maybe(0.3, "X-Reply-Framing: chunked", "X-Reply-Framing: close"),
      ...random.maybe(
        0.5,
        `X-Reply-Field: Location: http://${ONE}/next?x=1`,
        `X-Reply-Field: Location: http://${TWO}/v2/next`,
        `X-Reply-Field: Content-Location: http://${TWO}/deep/a`,
        "X-Reply-Field: Location: /v2/next",
        "X-Reply-Field: Set-Cookie: s=1; Path=/v2/x; Domain=BACK.test",
        "X-Reply-Field: X-A: back",
        "X-Reply-Field: Cache-Control: private",
        "X-Reply-Field: Expires: Thu, 01 Jan 2026 00:00:00 GMT",
      ),
    ],
  };
}

/** Leaves out `HEAD` where compression is on. Its response has `GET`'s `Vary` here, and lacks it in Apache. */
function withoutCompressedHead(lines, requests) {
  return `${lines}`.includes("DEFLATE") ? requests.filter(({ method }) => method !== "HEAD") : requests;
}

export function proxyScenario(random) {
  const pool = section("Proxy balancer://pool", [
    `BalancerMember http://localhost:@ONE@ route=a`,
    `BalancerMember http://localhost:@TWO@ route=b ${random.pick("", "", "status=+N", "status=+R", "status=+H", "status=+D")}`,
    "ProxySet stickysession=ROUTE",
  ]);
  const main = [
    ...pool,
    ...random.some(0, 1, () => (random.chance(0.3) ? pass(random) : serverLine(random))),
  ];
  const vhost = [
    ...random.maybe(0.2, "AllowEncodedSlashes On", "AllowEncodedSlashes NoDecode"),
    ...random.some(1, 4, () => pass(random)),
    ...random.some(0, 2, () => rule(random)),
    ...random.some(0, 4, () => serverLine(random)),
    ...random.some(0, 2, () => scoped(random)),
  ];
  // Apache answers some of these with 400 when the path also has a percent sign of its own.
  const isFair = ({ target }) => !(vhost.includes("AllowEncodedSlashes NoDecode") && target.includes("%25"));
  const requests = withoutCompressedHead(
    [...main, ...vhost],
    random.some(40, 40, () => request(random)).filter(isFair),
  );
  const files = {};
  if (random.chance(0.3)) {
    vhost.push(...section("Directory @ROOT@/www", ["AllowOverride All"]));
    files["www/docs/.htaccess"] = `RewriteEngine On\nRewriteRule ^(api/.*|)$ http://${TWO}/folder/$1 [P]`;
  }
  return {
    text: configuration(main, vhost),
    files,
    modules: MODULES,
    startBackends,
    requests,
  };
}
