// The site that the soak serves, and what its visitors ask of it.
import { createHash } from "node:crypto";
import { certificateFiles, sslLines } from "../../test/support/certificates.js";

const SMALL = "small ".repeat(200);
/** It is too large for the cache, and so is sent from disk. */
const LARGE = "0123456789".repeat(110_000);
const UPLOAD = "b".repeat(100_000);
const PASSWORD = { authorization: `Basic ${btoa("soak:secret")}` };

export const FILES = {
  ...certificateFiles({ site: ["soak.test"] }),
  users: `soak:{SHA}${createHash("sha1").update("secret").digest("base64")}`,
  "htdocs/small.txt": SMALL,
  "htdocs/large.txt": LARGE,
  "htdocs/missing.txt": "missing",
  "htdocs/page.txt.en": "English",
  "htdocs/page.txt.fr": "French",
  "htdocs/listed/entry.txt": "",
  "htdocs/private/small.txt": SMALL,
  "htdocs/pretty/.htaccess": "RewriteEngine On\nRewriteRule ^\\d+$ /small.txt [L]\n",
  "htdocs/echo.php": '<?php echo $_SERVER["REQUEST_URI"], file_get_contents("php://input");',
};

/** Every response tells which `generation` of the configuration served it. */
export function configuration({ root, port, tlsPort, backendPorts, phpSocket, generation, workers }) {
  return `VhostRules 2.4
ServerName main.test
Listen 127.0.0.1:${port}
Listen 127.0.0.1:${tlsPort}
Workers ${workers}
PidFile pid
ErrorLog errors
CustomLog access combined
Header always set X-Generation ${generation}
AddOutputFilterByType BROTLI_COMPRESS;DEFLATE text/plain
AddLanguage en .en
AddLanguage fr .fr
ErrorDocument 404 /missing.txt
PhpFpm unix:${phpSocket}
ProxyPass /app/ http://127.0.0.1:${backendPorts[0]}/app/ upgrade=websocket
ProxyPass /balanced/ balancer://both/balanced/
<Proxy balancer://both>
${backendPorts.map((each) => `BalancerMember http://127.0.0.1:${each}`).join("\n")}
</Proxy>
<Directory ${root}/htdocs>
Options Indexes FollowSymLinks MultiViews
AllowOverride All
</Directory>
<Location /private/>
AuthType Basic
AuthName soak
AuthUserFile users
Require valid-user
</Location>
<Location /server-status>
SetHandler server-status
Require local
</Location>
<If "%{QUERY_STRING} =~ /^refuse/">
Require all denied
</If>
<VirtualHost *:${tlsPort}>
ServerName soak.test
Protocols h2 http/1.1
${sslLines("site")}
</VirtualHost>`;
}

const echoed = (path, body, headers) => ({ path, body, headers, expected: path + (body ?? "") });
const accepting = (coding) => ({ "accept-encoding": coding });

/** Each takes a number that no other request has, and returns a request with what its response must be. */
export const ERRANDS = [
  () => ({ path: "/small.txt", expected: SMALL }),
  (number) => ({ path: `/small.txt?${number}`, headers: accepting("br"), expected: SMALL }),
  () => ({ path: "/small.txt", body: UPLOAD, expected: SMALL }),
  () => ({ path: "/small.txt", headers: { "if-none-match": "*" }, status: 304, expected: "" }),
  (number) => ({ path: "/large.txt", headers: number % 4 ? {} : accepting("gzip"), expected: LARGE }),
  () => ({ path: "/large.txt", headers: { range: "bytes=3-5" }, status: 206, expected: "345" }),
  () => ({ path: "/page.txt", headers: { "accept-language": "fr" }, expected: "French" }),
  () => ({ path: "/listed/", expected: /entry\.txt/ }),
  (number) => ({ path: `/pretty/${number}`, expected: SMALL }),
  (number) => ({ path: `/nowhere/${number}`, status: 404, expected: "missing" }),
  (number) => ({ path: `/small.txt?refuse${number}`, status: 403, expected: /Forbidden/ }),
  () => ({ path: "/private/small.txt", headers: PASSWORD, expected: SMALL }),
  () => ({ path: "/server-status?auto", expected: /Total Accesses/ }),
  (number) => echoed(`/echo.php?${number}`),
  (number) => echoed(`/echo.php?${number}`, UPLOAD),
  (number) => echoed(`/app/${number}`),
  (number) => echoed(`/app/${number}`, UPLOAD),
  (number) => echoed(`/app/slow/${number}`, UPLOAD, accepting("gzip")),
  (number) => echoed(`/balanced/${number}`),
];

const get = (path, fields = "") => `GET ${path} HTTP/1.1\r\nHost: main.test\r\n${fields}\r\n`;
const halfPost = (path) =>
  `POST ${path} HTTP/1.1\r\nHost: main.test\r\nContent-Length: 200000\r\n\r\n${UPLOAD}`;

/** What the clients that leave send first. They read none of the responses. */
export const UNFINISHED = [
  "GET /small.txt HT",
  get("/large.txt").repeat(10),
  get("/large.txt", "Accept-Encoding: gzip\r\n"),
  get("/echo.php").repeat(3),
  get("/app/slow/").repeat(3),
  get("/app/ws", "Connection: Upgrade\r\nUpgrade: websocket\r\n"),
  ...["/small.txt", "/echo.php", "/app/"].map(halfPost),
];
