// uwsgi:// back ends on a real uWSGI, mixed with guards, rewriting, headers and error documents.
import { startUwsgi } from "../lib/uwsgi.js";
import { configuration, password, section } from "./site.js";

const SOCKET = "unix:@ROOT@/uwsgi.sock|uwsgi://";
const PREFIXES = ["/", "/api", "/api/", "/api/v1/", "/app/", "/docs"];
const PATHS =
  `/ /api /api/ /apix /api/users /api/v1/users/7/ /api//v1/./a /%61pi/z /api/two%20words /api/100%25
  /api/caf%c3%a9 /api/a%3Fb /api/a;b=c@d /api/api /app/ /app/main.js /docs /docs/guide.html /old/page`.split(
    /\s+/,
  );

async function startBackends(root) {
  const { port, stop } = await startUwsgi(root);
  return { ports: { APP: port }, stop };
}

/** Each line has a host of its own, because Apache shares the socket of lines with one URL. */
function pass(random, number) {
  const prefix = random.pick(...PREFIXES);
  const slash = prefix.endsWith("/") ? "/" : "";
  const url = random.pick(
    `${SOCKET}host${number}/`,
    `${SOCKET}host${number}${slash}`,
    `${SOCKET}host${number}${prefix}`,
    "uwsgi://127.0.0.1:@APP@/",
    `balancer://pool${slash}`,
  );
  return random.pick(
    [`ProxyPass ${prefix} ${url}`],
    [`ProxyPass ${prefix} ${url}`, `ProxyPassReverse ${prefix} http://back.test/`],
    section(`Location ${prefix}`, [`ProxyPass ${url}`]),
    [`ProxyPass ${prefix} !`],
  );
}

function setting(random) {
  return random.pick(
    "SetEnv COLOUR blue",
    "SetEnvIf X-Note one SIZE=large",
    "SetEnv UWSGI_SCHEME https",
    `RequestHeader ${random.pick("set X-Forwarded-Proto https", "unset X-Note", "unset Authorization")}`,
    `Header ${random.pick("set X-A front", "always set X-A always", "unset X-A", "append X-A more")}`,
    `ProxyErrorOverride ${random.pick("On", "On 404")}`,
    "ProxyVia On",
    "ErrorDocument 404 /lost.html",
    "ErrorDocument 403 /api/refused",
    "AddOutputFilterByType DEFLATE text/plain",
    "AddDefaultCharset utf-8",
    "RewriteEngine On\nRewriteRule ^/old/(.*) /api/$1 [PT]",
    section("Location /api/v1", ["Require ip 127.0.0.2"]),
    section("Location /app", [
      "AuthType Basic",
      "AuthName x",
      "AuthUserFile @ROOT@/users",
      "Require user ann",
    ]),
  );
}

function request(random) {
  const method = random.pick("GET", "GET", "GET", "HEAD", "POST", "DELETE");
  const body = method === "POST" ? "x".repeat(random.pick(0, 5, 100_000)) : "";
  return {
    method,
    body,
    target: random.pick(...PATHS) + random.pick("", "", "?a=1&b=%20", "?"),
    from: random.pick("127.0.0.1", "127.0.0.2"),
    headers: [
      `Host: ${random.pick("a.test", "www.a.test:8080")}`,
      ...(method === "POST" ? [`Content-Length: ${body.length}`, "Content-Type: text/plain"] : []),
      ...random.maybe(0.4, "X-Note: one", "X-Note: one\r\nx-note: two", "X_Note: under", "Proxy: far.test"),
      ...random.maybe(0.4, password("ann"), password("bob")),
      ...random.maybe(0.2, "Accept-Encoding: gzip"),
      ...random.maybe(0.25, ...[201, 302, 401, 404, 500].map((status) => `X-Reply-Status: ${status}`)),
      ...random.maybe(0.4, "X-Reply-Field: Location: http://back.test/next", "X-Reply-Field: X-A: back"),
    ],
  };
}

export function uwsgiScenario(random) {
  let lines = 0;
  const pool = section("Proxy balancer://pool", [`BalancerMember ${SOCKET}member`]);
  const vhost = [
    ...random.some(1, 4, () => pass(random, lines++)),
    ...random.some(0, 5, () => setting(random)),
  ];
  return {
    text: configuration(pool, vhost),
    files: {},
    modules: "proxy proxy_uwsgi proxy_balancer lbmethod_byrequests slotmem_shm".split(" "),
    startBackends,
    requests: random.some(40, 40, () => request(random)),
  };
}
