// CGI scripts, mixed with guards, rewriting, headers, compression and error documents.
import { configuration, password, section } from "./site.js";

const VARIABLES =
  `GATEWAY_INTERFACE SERVER_PROTOCOL REQUEST_METHOD REQUEST_URI REQUEST_SCHEME QUERY_STRING SCRIPT_NAME
  SCRIPT_FILENAME PATH_INFO PATH_TRANSLATED DOCUMENT_ROOT CONTEXT_PREFIX SERVER_NAME SERVER_PORT REMOTE_ADDR REMOTE_USER
  AUTH_TYPE CONTENT_TYPE CONTENT_LENGTH HTTP_X_NOTE HTTP_PROXY HTTP_AUTHORIZATION REDIRECT_STATUS REDIRECT_URL
  REDIRECT_QUERY_STRING REDIRECT_COLOUR COLOUR ODD_NAME HOME`.replace(/\s+/g, " ");

/** Each of these begins the output of a script that gets `?do=NAME`. */
const HEADS = {
  status: "Status: 404 Gone away\\n",
  created: "Status: 201\\nLocation: /about.html\\n",
  away: "Location: http://far.test/x?y=1\\nSet-Cookie: a=1\\n",
  relative: "Location: about.html\\n",
  moved: "Status: 301 Moved\\nLocation: http://far.test/new\\n",
  here: "Location: /about.html\\nSet-Cookie: a=1\\n",
  fine: "Status: 200 OK\\nLocation: /docs/\\n",
  lost: "Location: /nothing\\n",
  again: "Location: /cgi-bin/tell/more?x=1\\n",
  cookies: "Set-Cookie: a=1\\r\\nSet-Cookie: b=2\\r\\nX-A:   script\\r\\n",
  tagged: 'ETag: "one"\\nLast-Modified: Sun, 27 Jul 1997 10:40:00 GMT\\nCache-Control: private\\n',
  short: "Content-Length: 9\\n",
  empty: "Status: 204 No Content\\n",
  headless: "no head here\\n",
};

const TELL = `#!/bin/sh
case "$0" in */nph-*) printf 'HTTP/1.1 202 Accepted\\r\\nX-A: own\\r\\nContent-Type: text/plain\\r\\n\\r\\n';; *)
case "$QUERY_STRING" in
${Object.entries(HEADS)
  .map(([name, head]) => `do=${name}) printf '${head}';;`)
  .join("\n")}
do=silent) exit 1;;
esac
[ "$QUERY_STRING" = do=untyped ] || echo 'Content-Type: text/plain'
echo;;
esac
printf '[echo] %s in %s, limited to %s s\\n' "$0" "$(pwd)" "$(ulimit -t)"
printf 'word %s\\n' "$@" | od -An -c
# After one script, Apache passes all its variables on to the next, even an empty query.
: "\${REDIRECT_QUERY_STRING=}"
for name in ${VARIABLES}; do eval "printf '%s\\\\n' \\"$name\\\${$name+=}\\$$name\\""; done
cksum`;

const SCRIPTS =
  `cgi-bin/tell cgi-bin/nph-tell cgi-bin/page.html cgi-bin/sub/tell.pl cgi-bin/sub/index.cgi www/tell.cgi
  www/app/index.cgi www/app/tell.pl www/docs/tell.cgi.txt hosts/a/tell`.split(/\s+/);

const PATHS =
  `/cgi-bin/tell /cgi-bin/tell /cgi-bin/tell/ /cgi-bin/tell/a/b /cgi-bin/tell/lent/notes.txt /cgi-bin/tell/docs/
  /cgi-bin/tell/caf%e9 /cgi-bin//tell/a//b /cgi-bin/tell/two%20words /cgi-bin/nph-tell /cgi-bin/page.html /cgi-bin/ /cgi-bin/sub
  /cgi-bin/sub/ /cgi-bin/sub/tell.pl /cgi-bin/none /cgi-bin/unmarked /cgi-bin/bare /one /one/x /m/a/b /old/7 /about.html
  /nothing /none.cgi`.split(/\s+/);
/** These are asked for only where they are scripts, since vhostd never sends a script's text. */
const PATHS_IN_ROOT = "/tell.cgi /tell.cgi/x/y /app/ /app/index.cgi /app/tell.pl /docs/tell.cgi.txt".split(
  " ",
);

function setting(random) {
  return random.pick(
    "ScriptAlias /one @ROOT@/cgi-bin/tell",
    "ScriptAlias /one/ @ROOT@/cgi-bin/tell/",
    "ScriptAliasMatch ^/m/(.*) @ROOT@/cgi-bin/tell/$1",
    section("Location /m", ["ScriptAlias @ROOT@/cgi-bin/tell"]),
    "Alias /lent @ROOT@/lent",
    "DirectoryIndex index.cgi index.html",
    "SetEnv COLOUR blue",
    "SetEnv ODD-NAME odd",
    "SetEnvIf X-Note one COLOUR=red",
    "RLimitCPU 50 60",
    `RequestHeader ${random.pick("set X-Note added", "unset X-Note")}`,
    `Header ${random.pick("set X-A front", "always set X-A always", "unset X-A", "always unset X-A")}`,
    `ErrorDocument ${random.pick(403, 404, 500)} ${random.pick("/lost.html", "/cgi-bin/page.html?why=error")}`,
    "AddOutputFilterByType DEFLATE text/plain",
    "AddDefaultCharset utf-8",
    `RewriteEngine On\nRewriteRule ^/old/(.*) /cgi-bin/tell${random.pick("?n=$1 [PT]", "/$1 [PT,E=COLOUR:green]")}`,
    "RewriteEngine On\nRewriteRule ^/old/ /about.html [H=cgi-script]",
    section("Directory @ROOT@/cgi-bin", [
      random.pick("AcceptPathInfo Off", "CGIPassAuth On", "CGIVar REQUEST_URI current-uri"),
    ]),
    section("Directory @ROOT@/www/app", [`Options ${random.pick("-ExecCGI", "+ExecCGI")}`]),
    section("Location /cgi-bin/sub", ["Require ip 127.0.0.2"]),
    section("Location /cgi-bin/tell", [
      "AuthType Basic",
      "AuthName x",
      "AuthUserFile @ROOT@/users",
      "Require user ann",
    ]),
  );
}

function request(random, paths) {
  const path = random.pick(...paths);
  // Apache sends the body of an `nph-` script even for `HEAD`.
  const method = random.pick(
    "GET",
    "GET",
    "GET",
    "GET",
    path.includes("nph-") ? "GET" : "HEAD",
    "POST",
    "POST",
    "PUT",
    "OPTIONS",
  );
  const body = method.startsWith("P") ? "x".repeat(random.pick(0, 5, 100_000)) : "";
  const query = random.pick(
    "",
    random.pick("?", "?a=1&b=%20", "?two+words", "?a%3Bb+%24x++caf%e9"),
    `?do=${random.pick(...Object.keys(HEADS), "silent", "untyped")}`,
  );
  return {
    method,
    body,
    target: path + query,
    from: random.pick("127.0.0.1", "127.0.0.2"),
    headers: [
      `Host: ${random.pick("a.test", "a.test:8080")}`,
      ...(method.startsWith("P") ? [`Content-Length: ${body.length}`, "Content-Type: text/plain"] : []),
      ...random.maybe(
        0.4,
        "X-Note: one",
        "X-Note: one\r\nx-note: two",
        "X-Note: caf\xe9 'q'",
        "X_Note: under",
        "Proxy: far.test",
      ),
      ...random.maybe(0.6, password("ann"), password("ann"), password("bob")),
      ...random.maybe(0.2, "Accept-Encoding: gzip"),
      ...(query === "?do=tagged" ? random.maybe(0.7, 'If-None-Match: "one"', 'If-Match: "two"') : []),
    ],
  };
}

export function cgiScenario(random) {
  const handler = random.maybe(
    0.7,
    "AddHandler cgi-script .cgi .pl",
    "AddHandler cgi-script .cgi\nAddType application/x-httpd-cgi .pl",
    section("FilesMatch \\.(cgi|pl)", ["SetHandler cgi-script"]).join("\n"),
  );
  const main = [...handler, ...section("Directory @ROOT@/www", random.maybe(0.8, "Options +ExecCGI"))];
  const vhost = [
    random.chance(0.85) ? "ScriptAlias /cgi-bin/ @ROOT@/cgi-bin/" : "VirtualScriptAlias @ROOT@/hosts/%1",
    ...random.some(2, 8, () => setting(random)),
  ];
  // Apache gives a fallback the `CONTEXT_PREFIX` and the user of the URL that was asked for, so this one has the same.
  if (handler.length > 0) vhost.push(...random.maybe(0.2, "FallbackResource /tell.cgi"));
  const paths = handler.length > 0 ? [...PATHS, ...PATHS_IN_ROOT] : PATHS;
  return {
    text: configuration(main, vhost),
    files: {
      ...Object.fromEntries([...SCRIPTS, "cgi-bin/unmarked"].map((name) => [name, TELL])),
      "cgi-bin/bare": "echo; echo no interpreter is named",
    },
    executables: [...SCRIPTS, "cgi-bin/bare"],
    modules: ["cgi"],
    requests: random.some(40, 40, () => request(random, paths)),
  };
}
