// Random PHP sites: behind `proxy:fcgi` on both servers, or under `PhpFpm` on vhostd and `mod_php` on Apache.
import { readdirSync } from "node:fs";
import { startPhpFpm } from "../lib/php-fpm.js";
import { configuration, password, section } from "./site.js";

const TOLD = `REQUEST_METHOD REQUEST_URI QUERY_STRING SCRIPT_NAME PATH_INFO PHP_SELF DOCUMENT_ROOT CONTEXT_PREFIX
CONTEXT_DOCUMENT_ROOT SERVER_NAME SERVER_PORT SERVER_ADDR SERVER_PROTOCOL SERVER_ADMIN GATEWAY_INTERFACE REMOTE_ADDR REQUEST_SCHEME
REDIRECT_STATUS REDIRECT_URL REDIRECT_QUERY_STRING REDIRECT_REQUEST_METHOD REMOTE_USER AUTH_TYPE PHP_AUTH_USER PHP_AUTH_PW
HTTP_AUTHORIZATION REDIRECT_HTTP_AUTHORIZATION HTTP_HOST HTTP_COOKIE HTTP_X_NOTE HTTP_PROXY CONTENT_TYPE App_Env REDIRECT_App_Env
mark REDIRECT_mark SCRIPT_FILENAME`;

const SCRIPT = `<?php
header_remove('X-Powered-By');
if (isset($_GET['status'])) http_response_code((int) $_GET['status']);
if (isset($_GET['go'])) header('Location: ' . $_GET['go']);
if (isset($_GET['cookies'])) { header('Set-Cookie: a=1', false); header('Set-Cookie: b=2', false); }
if (isset($_GET['tag'])) header('ETag: "v1"');
if (isset($_GET['json'])) header('Content-Type: application/json');
if (isset($_GET['fresh'])) header('Expires: Thu, 01 Jan 2032 00:00:00 GMT');
echo '[echo] ', __FILE__, "\\n";
foreach (preg_split('/\\s/', '${TOLD}') as $name) if (($_SERVER[$name] ?? '') !== '') echo "$name=$_SERVER[$name]\\n";
echo 'header=', getallheaders()['Authorization'] ?? '', "\\nbody=", file_get_contents('php://input');`;

const SCRIPTS = [
  "index.php",
  "info.php",
  "error.php",
  "two words.php",
  "old.phtml",
  "docs/index.php",
  "docs/api/get.php",
  "media/shell.php",
];

// biome-ignore format: a list of names reads best as a paragraph.
const TARGETS = ["/", "/index.php", "/index.php/a/b", "/index.php/", "/info.php", "/info.php/x%20y/z.php", "/info.php//a",
  "/two%20words.php", "/none.php", "/none.php/a", "/docs", "/docs/", "/docs/api/get.php/7", "/docs/api/", "/docs/none",
  "/users/7", "/caf%C3%A9/menu", "/media/shell.php", "/media/logo.png", "/media/logo.png/x.php", "/media/", "/notes.txt",
  "/old.phtml", "/wiki/", "/wiki/index.php/page", "/wiki/api/get.php", "/go/a/b", "/app/../info.php", "/linked/index.php",
  "/info", "/info/a", "http://a.test/info.php"];

const FRONT = ["RewriteCond %{REQUEST_FILENAME} !-f", "RewriteCond %{REQUEST_FILENAME} !-d"];

function htaccess(random) {
  const rule = random.pick(
    "RewriteRule . /index.php [L]",
    "RewriteRule ^ index.php [END]",
    "RewriteRule ^(.*)$ index.php/$1 [L]",
    "RewriteRule ^(.*)$ index.php?route=$1 [QSA,B,L]",
    "RewriteRule ^users/(\\d+) info.php?id=$1 [E=mark:$1,L]",
  );
  const credentials = "RewriteRule .* - [E=HTTP_AUTHORIZATION:%{HTTP:Authorization}]";
  return ["RewriteEngine On", ...random.maybe(0.3, credentials), ...FRONT, rule].join("\n");
}

const LOGIN = ["AuthType Basic", "AuthName Staff", "AuthUserFile @ROOT@/users", "Require valid-user"];

function commonLine(random) {
  return random.pick(
    "DirectoryIndex index.php index.html",
    "DirectoryIndex index.php index.html",
    "DirectoryIndex index.html /index.php",
    "Alias /wiki @ROOT@/www/docs",
    "FallbackResource /index.php",
    "ErrorDocument 404 /error.php",
    "ErrorDocument 403 /error.php?from=403",
    "ErrorDocument 401 /error.php",
    "AcceptPathInfo Off",
    "UseCanonicalName On",
    "SetEnv App_Env live",
    "SetEnvIf X-Note (.+) mark=$1",
    "RequestHeader set X-Note added",
    "Header set X-A front",
    "Header always append Set-Cookie c=3",
    'Header always edit Set-Cookie (.+) "$1; Secure"',
    "Header unset Set-Cookie",
    "Header always unset Expires",
    "AddOutputFilterByType DEFLATE text/html",
    ["ExpiresActive On", 'ExpiresDefault "access plus 1 hour"'],
    ["RewriteEngine On", "RewriteRule ^/go/(.*) /info.php/$1 [PT]"],
    ["RewriteEngine On", "RewriteRule ^/go/(.*) /info.php?to=$1"],
    section("Directory @ROOT@/www", ["Options +MultiViews", "MultiviewsMatch Any"]),
    section("Location /docs", LOGIN),
    section("Location /", ["CGIPassAuth On"]),
    section("Location /", ["CGIVar REQUEST_URI current-uri"]),
    section("Files info.php", ["Require ip 127.0.0.2"]),
    section("Directory @ROOT@/www/media", section("FilesMatch \\.php$", ["Require all denied"])),
  );
}

function request(random) {
  const method = random.pick(...Array(8).fill("GET"), "HEAD", "POST", "POST", "PUT", "OPTIONS", "PROPFIND");
  const framing = random.pick(
    ["Content-Length: 7", "a=1&b=2"],
    ["Transfer-Encoding: chunked", "3\r\na=1\r\n0\r\n\r\n"],
  );
  const [length, body] = method.startsWith("P") ? framing : [];
  const queries = [
    "?x=1",
    "?",
    "?status=404",
    "?status=204",
    "?go=/about.html",
    "?cookies",
    "?tag",
    "?json",
    "?fresh",
  ];
  return {
    method,
    target: random.pick(...TARGETS) + (random.chance(0.5) ? random.pick(...queries) : ""),
    from: random.pick("127.0.0.1", "127.0.0.2"),
    body,
    headers: [
      random.pick("Host: a.test", "Host: www.a.test:8080"),
      ...(body ? [length, "Content-Type: text/x-form"] : []),
      ...random.maybe(0.4, password("ann"), password("ann"), "Authorization: Bearer abc"),
      ...random.maybe(0.4, "X-Note: kept", "X_Note: dropped", "Proxy: http://away.test", "Cookie: a=1; b=2"),
      ...random.maybe(0.3, "Accept-Encoding: gzip", 'If-None-Match: "v1"'),
    ],
  };
}

function scenario(random, pool, ownLine) {
  const lines = random.some(2, 7, () => (random.chance(0.3) ? ownLine() : commonLine(random)));
  const main = [...section("Directory @ROOT@", ["AllowOverride All"]), ...pool];
  return {
    text: configuration(main, lines.flat()),
    files: {
      ...Object.fromEntries(SCRIPTS.map((name) => [`www/${name}`, SCRIPT])),
      ...Object.fromEntries(
        ["www", "www/docs"]
          .filter(() => random.chance(0.4))
          .map((folder) => [`${folder}/.htaccess`, htaccess(random)]),
      ),
    },
    requests: random.some(50, 50, () => request(random)),
    async startBackends(root) {
      const { port, stop } = await startPhpFpm(root, {
        lines: ["security.limit_extensions = .php .phtml", "php_admin_flag[expose_php] = off"],
      });
      return { ports: { POOL: port }, stop };
    },
  };
}

export function phpScenario(random) {
  const pool = random.pick(
    section('FilesMatch "\\.ph(p|tml)$"', ['SetHandler "proxy:unix:@ROOT@/php.sock|fcgi://localhost"']),
    section("FilesMatch \\.ph(p|tml)$", ["SetHandler proxy:fcgi://127.0.0.1:@POOL@"]),
    ["AddHandler proxy:fcgi://127.0.0.1:@POOL@ .php .phtml"],
    ["ProxyPassMatch ^/(.*\\.ph(p|tml)(/.*)?)$ fcgi://127.0.0.1:@POOL@@ROOT@/www/$1"],
  );
  const ownLine = () =>
    random.pick(
      "ProxyErrorOverride On",
      'SetEnvIfNoCase ^Authorization$ "(.+)" HTTP_AUTHORIZATION=$1',
      'ProxyFCGISetEnvIf "%{REQUEST_URI} =~ m#^/(\\w+)#" App_Env "$1-%{reqenv:REQUEST_METHOD}"',
      "ProxyFCGISetEnvIf true !HTTP_COOKIE",
    );
  const { requests, ...rest } = scenario(random, pool, ownLine);
  // Known differences: behind ProxyPassMatch, Apache leaves names encoded, hands the pool a picture,
  // and sends the source of a script that a rule rewrites to.
  const isKnown = ({ target }) =>
    pool[0].startsWith("ProxyPassMatch") && /%|logo\.png\/|^\/go\//.test(target);
  return { ...rest, requests: requests.filter((each) => !isKnown(each)), modules: ["proxy", "proxy_fcgi"] };
}

export function modPhpScenario(random) {
  const pool = [random.pick("PhpFpm auto", "PhpFpm 127.0.0.1:@POOL@", "PhpFpm unix:@ROOT@/php.sock")];
  const phtml = random.pick("AddType", "AddHandler");
  const ownLine = () =>
    random.pick(
      section("IfModule mod_php.c", ["SetEnv App_Env module", "php_value precision 10"]),
      section("IfModule !php_module", ["Header set X-A absent"]),
    );
  return {
    ...scenario(random, [...pool, `${phtml} application/x-httpd-php .phtml`], ownLine),
    asApache: asModPhp,
  };
}

/** Rewrites a configuration for Apache, with `mod_php` in the place of `PhpFpm`. */
export function asModPhp(text) {
  const module = readdirSync("/usr/lib/apache2/modules").find((name) => name.startsWith("libphp"));
  const modPhp = [
    `LoadModule php_module /usr/lib/apache2/modules/${module}`,
    ...section("FilesMatch \\.php$", ["SetHandler application/x-httpd-php"]),
  ];
  return text.replaceAll("mpm_event", "mpm_prefork").replace(/^PhpFpm .*/m, () => modPhp.join("\n"));
}
