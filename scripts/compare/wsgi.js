// Python applications under the real mod_wsgi, mixed with aliases, guards, rewriting, headers and error documents.
// It needs Debian's libapache2-mod-wsgi-py3 and uwsgi-plugin-python3.
import { configuration, password, section } from "./site.js";

const APPLICATION = String.raw`
try:
    from marker import WORD
except ImportError:
    WORD = "none"
NAMES = """REQUEST_METHOD SCRIPT_NAME PATH_INFO QUERY_STRING REQUEST_URI CONTENT_LENGTH CONTENT_TYPE SERVER_NAME
SERVER_PROTOCOL SCRIPT_FILENAME DOCUMENT_ROOT REMOTE_ADDR REMOTE_USER AUTH_TYPE COLOUR HTTPS PATH REDIRECT_URL
REDIRECT_STATUS wsgi.url_scheme mod_wsgi.process_group mod_wsgi.callable_object""".split()

def application(environ, start_response):
    wish = environ.get("QUERY_STRING")
    if wish == "raise":
        raise RuntimeError("on purpose")
    lines = [f"{name}={value}" for name, value in sorted(environ.items()) if name in NAMES or name.startswith("HTTP_")]
    lines += [f"body={len(environ['wsgi.input'].read())}", f"marker={WORD}", ""]
    fields = [("Content-Type", "text/plain")] + {
        "away": [("Location", "http://far.test/")], "local": [("Location", "/notes.txt")],
        "split": [("X-A", "a\r\nX-B: b")], "field": [("X-A", "back")], "cookies": [("Set-Cookie", "a=1"), ("Set-Cookie", "b=2")],
    }.get(wish, [])
    start_response(f"{wish if wish.isdigit() else 200} Status", fields)
    body = "\n".join(["[echo wsgi]", *lines]).encode("latin-1")
    return iter([body[:20], b"", body[20:]]) if wish == "pieces" else [body]

other = application`;

const PATHS =
  `/ /api /api/ /apix /api/users /api/v1/users/7/ /api//v1/./a /%61pi/z /api/two%20words /api/caf%c3%a9 /api/a%3Fb
  /api/api /api/two.wsgi/x /api/none.wsgi /app/ /app/main.js /docs /docs/guide.html /old/page /m/one /m/two/a/b /m/three
  /py/ /py/site.wsgi /py/site.wsgi/a/ /py/none.wsgi /py/pretty /py/empty.wsgi`.split(/\s+/);

function mapping(random) {
  const prefix = random.pick("/", "/api", "/api", "/api/v1", "/app", "/docs");
  const option = random.maybe(0.3, "process-group=g", "callable-object=other", "pass-authorization=On");
  return random.pick(
    `WSGIScriptAlias ${prefix} @ROOT@/apps/one.wsgi ${option}`,
    `WSGIScriptAlias ${prefix} @ROOT@/apps/two.wsgi ${option}`,
    "WSGIScriptAlias /api/ @ROOT@/apps/",
    `WSGIScriptAliasMatch ^/m/([^/]+)(.*) @ROOT@/apps/$1.wsgi$2 ${option}`,
    "WSGIScriptAliasMatch ^/api(/.*)?$ @ROOT@/apps/one.wsgi$1",
    `WSGIScriptAliasMatch ${random.pick("^/docs", "^/", "/v1", "^/(api|app)")} @ROOT@/apps/one.wsgi`,
    "WSGIScriptAliasMatch ^/m/([^/]+) @ROOT@/apps/$1.wsgi",
    "Alias /app/ @ROOT@/www/app/",
  );
}

function setting(random) {
  const own = random.pick(
    `WSGIProcessGroup ${random.pick("g", "g", "%{GLOBAL}", "%{ENV:GROUP}", "none")}`,
    `WSGIPassAuthorization ${random.pick("On", "Off")}`,
    `WSGICallableObject ${random.pick("other", "missing")}`,
    "WSGIApplicationGroup %{GLOBAL}",
    "WSGIErrorOverride On",
    "WSGIRestrictProcess g",
    "AcceptPathInfo Off",
    "CGIPassAuth On",
  );
  const where = random.pick("Location /api", "Directory @ROOT@/apps", "Files two.wsgi");
  return random.pick(
    section(where, [own]),
    own.startsWith("CGI") ? [] : own,
    "WSGIProcessGroup g",
    `SetEnv ${random.pick("COLOUR blue", "HTTPS 1", "GROUP g")}`,
    `RequestHeader ${random.pick("set X-Forwarded-Proto https", "unset X-Note")}`,
    `Header ${random.pick("set X-A front", "always set X-A always", "unset X-A", "append X-A more")}`,
    `ErrorDocument ${random.pick(403, 404, 500)} ${random.pick("/lost.html", "/api/error")}`,
    "AddDefaultCharset utf-8",
    "AddType text/html .wsgi",
    "FallbackResource /about.html",
    "RewriteEngine On\nRewriteRule ^/old/(.*) /api/$1 [PT]",
    section("Files two.wsgi", ["Require ip 127.0.0.2"]),
    section("Location /api/v1", [
      "AuthType Basic",
      "AuthName x",
      "AuthUserFile @ROOT@/users",
      "Require user ann",
    ]),
  );
}

function request(random) {
  const method = random.pick("GET", "GET", "GET", "GET", "HEAD", "POST", "DELETE", "OPTIONS");
  const body = method === "POST" ? "x".repeat(random.pick(0, 5, 50_000)) : "";
  const wishes = "a=1&b=%20 raise away local split field cookies pieces 201 302 404 500".split(" ");
  return {
    method,
    body,
    target: random.pick(...PATHS) + (random.chance(0.5) ? `?${random.pick(...wishes)}` : ""),
    from: random.pick("127.0.0.1", "127.0.0.2"),
    headers: [
      `Host: ${random.pick("a.test", "www.a.test:8080")}`,
      ...(method === "POST" ? [`Content-Length: ${body.length}`, "Content-Type: text/plain"] : []),
      ...random.maybe(0.4, "X-Note: one", "X-Note: one\r\nx-note: two", "X_Note: under", "Proxy: far.test"),
      ...random.maybe(0.4, password("ann"), password("bob")),
    ],
  };
}

export function wsgiScenario(random) {
  const main = [
    "WSGISocketPrefix @ROOT@/socket",
    ...random.maybe(0.5, "WSGIPythonPath @ROOT@/lib"),
    ...random.maybe(0.1, "WSGIRestrictEmbedded On"),
    `WSGIDaemonProcess g threads=2 ${random.maybe(0.5, "python-path=@ROOT@/lib", "home=@ROOT@/lib")}`,
    ...random.some(0, 1, () => mapping(random)),
  ];
  const vhost = [
    ...random.some(1, 3, () => mapping(random)),
    ...random.some(0, 6, () => setting(random)),
    ...section("Directory @ROOT@/www/py", [
      `Options FollowSymLinks ${random.maybe(0.8, "ExecCGI")}`,
      "AllowOverride FileInfo Indexes",
      "AddHandler wsgi-script .wsgi",
    ]),
  ];
  const htaccess = random.pick(
    "DirectoryIndex site.wsgi",
    "WSGIPassAuthorization On",
    "RewriteEngine On\nRewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule ^(.*)$ site.wsgi/$1 [QSA,L]",
  );
  return {
    text: configuration(main, vhost.flat()),
    files: {
      ...Object.fromEntries(
        ["apps/one", "apps/two", "www/py/site"].map((name) => [`${name}.wsgi`, APPLICATION]),
      ),
      "www/py/empty.wsgi": "",
      "www/py/.htaccess": htaccess,
      "lib/marker.py": 'WORD = "found"',
    },
    modules: ["wsgi"],
    requests: random.some(40, 40, () => request(random)),
  };
}
