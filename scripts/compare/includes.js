// Random pages with server-side includes, among guards, rewrite rules, error documents and compression.
import { configuration, password, section } from "./site.js";

const PAGES = ["one.shtml", "two.shtml", "docs/three.shtml", "marked.html"];
const VARIABLES = [
  ..."who what NOPE DOCUMENT_NAME DOCUMENT_URI DOCUMENT_ARGS DOCUMENT_PATH_INFO QUERY_STRING".split(" "),
  ..."QUERY_STRING_UNESCAPED HTTP_X_NOTE REMOTE_USER REDIRECT_STATUS SCRIPT_NAME APP 1 0 document_uri".split(
    " ",
  ),
];
const URLS = [
  ..."/notes.txt notes.txt ../notes.txt /docs/ /docs /none /part.shtml /part.shtml?a=b /media/logo.png".split(
    " ",
  ),
  ..."/app/main.js /lent/notes.txt /two%20words.html /old /docs/api/list.json /$who.txt /media/link.txt /cgi/tell/more?a=b /cgi/away".split(
    " ",
  ),
];
const FILES = [
  "notes.txt",
  "docs/notes.txt",
  "../notes.txt",
  "docs/../notes.txt",
  "/etc/hostname",
  "none",
  "part.shtml",
];
const CODINGS = ["none", "url", "urlencoded", "base64", "entity", "url,base64", "URL", "rot13"];
const TEXTS = [
  "ann",
  "notes",
  "a b&c",
  "$who-${what}",
  "\\$who $",
  "<$HTTP_X_NOTE>",
  "%41+%7e",
  "YW5u",
  "&lt;&#65;",
  "$1",
];
const EXPRESSIONS = [
  ...[
    "v('who') == 'ann'",
    "-z v('what')",
    "%{QUERY_STRING} =~ /^(x)=(.)/",
    "-U '/docs/notes.txt'",
    "true",
    "false",
  ],
  ...[
    "-n req_novary('X-Note') && !(%{REQUEST_URI} =~ m#docs#)",
    "reqenv('APP') == 'live'",
    "1 -lt",
    "$who = ann",
  ],
];
const COMMANDS = [
  ...[
    'cmd="echo $DOCUMENT_NAME \\$who; ls -d docs"',
    'cmd="exit 1"',
    'cmd="printf a" cmd="printf b"',
    'run="x"',
  ],
  ...['cgi="/cgi/tell"', 'cgi="/cgi/away"', 'cgi="/cgi/tell?a=b"', 'cgi="/cgi/none"'],
];
const STRINGS = ["$who", "${QUERY_STRING}", "ann", "''", "'a b'", "a b", "$NOPE", "x\\=1", "$1"];

function legacyCondition(random, depth = 0) {
  const string = () => random.pick(...STRINGS);
  const inner = () => legacyCondition(random, depth + 1);
  const forms = [
    string,
    () => `${string()} ${random.pick("=", "==", "!=", "<", ">=")} ${string()}`,
    () => `${string()} ${random.pick("=", "!=")} ${random.pick("/^(a)n/", "/x=(.)/", "/$who/", "/a b/")}`,
    () => random.pick("-A /notes.txt", "-A '/docs/notes.txt'", ...(depth === 0 ? ["", "= a"] : [])),
  ];
  const nested = [
    () => `!${inner()}`,
    () => `(${inner()})`,
    () => `${inner()} ${random.pick("&&", "||")} ${inner()}`,
  ];
  return random.pick(...forms, ...(depth < 2 ? [...nested, nested[2]] : []))();
}

function target(random) {
  return random.chance(0.65) ? `virtual="${random.pick(...URLS)}"` : `file="${random.pick(...FILES)}"`;
}

function codings(random) {
  return ["encoding", "decoding"]
    .flatMap((name) => random.maybe(0.2, `${name}="${random.pick(...CODINGS)}" `))
    .join("");
}

function element(random, isLegacy, depth = 0) {
  const tag = (text) => `<!--#${text} -->`;
  const condition = () => `expr="${isLegacy ? legacyCondition(random) : random.pick(...EXPRESSIONS)}"`;
  const branch = (text) => `${tag(text)}${text[1]}:${element(random, isLegacy, depth + 1)}`;
  const forms = [
    () => tag(`echo ${codings(random)}var="${random.pick(...VARIABLES)}"`),
    () => tag(`set var="${random.pick("who", "what")}" ${codings(random)}value="${random.pick(...TEXTS)}"`),
    () =>
      tag(
        `include ${target(random)}${random.maybe(0.2, ' onerror="/about.html"', ' onerror="/none"', " a=b")}`,
      ),
    () => tag(`exec ${random.pick(...COMMANDS)}`),
    () => tag(`${random.pick("fsize", "flastmod")} ${target(random)}`),
    () =>
      tag(
        `config ${random.pick('errmsg="[no $who]"', 'echomsg="[unset]"', 'sizefmt="bytes"', 'sizefmt="big"')}`,
      ),
    () => random.pick("<!--#comment a b -->", "<!--#ECHO VAR='who'-->", "<!--#echo -->", "<!--#else-->"),
    () => random.pick("<!--#echo var=who -->", "<!--#odd -->", "<!-- #echo -->", "<!--#set var -->"),
  ];
  const branches = () =>
    [
      branch(`if ${condition()}`),
      ...random.some(0, 1, () => branch(`elif ${condition()}`)),
      ...random.some(0, 1, () => branch("else")),
      tag("endif"),
    ].join("");
  return random.pick(...forms, ...forms.slice(0, 3), ...(depth < 2 ? Array(4).fill(branches) : []))();
}

export function includesScenario(random) {
  const isLegacy = random.chance(0.5);
  const page = (name) =>
    [`[echo] ${name}`.padEnd(70), ...random.some(6, 12, () => element(random, isLegacy))].join("\n");
  const main = [
    random.pick(
      "AddOutputFilter INCLUDES .shtml",
      "AddHandler server-parsed .shtml",
      "SetOutputFilter INCLUDES",
    ),
    "AddType text/html .shtml",
    "Alias /lent @ROOT@/lent",
    "ScriptAlias /cgi @ROOT@/cgi",
    ...section("Directory @ROOT@/www", [
      `Options FollowSymLinks ${random.pick("Includes", "Includes", "Includes", "IncludesNOEXEC")}`,
      "SSITimeFormat %Y",
      `SSILegacyExprParser ${isLegacy ? "On" : "Off"}`,
      ...random.maybe(
        0.3,
        "SSIErrorMsg [failed]",
        "SSIUndefinedEcho [nothing]",
        "SSILastModified On",
        "SSIETag On",
      ),
      ...random.maybe(0.3, "AcceptPathInfo On", "DirectoryIndex three.shtml", "SetEnv APP live"),
    ]),
  ];
  const vhost = [
    ...random.maybe(0.3, section("Location /docs/notes.txt", ["Require all denied"])),
    ...random.maybe(
      0.3,
      section("Directory @ROOT@/www/docs", [
        "AuthType Basic",
        "AuthName a",
        "AuthUserFile users",
        "Require valid-user",
      ]),
    ),
    ...random.maybe(0.4, "RewriteEngine On\nRewriteRule ^/old$ /about.html", "Redirect /old /about.html"),
    ...random.maybe(0.3, "ErrorDocument 404 /two.shtml"),
    ...random.maybe(0.3, "AddOutputFilterByType DEFLATE text/html", "Header set X-A b"),
  ].flat();
  return {
    text: configuration(main, vhost),
    files: {
      ...Object.fromEntries(PAGES.map((name) => [`www/${name}`, page(name)])),
      "cgi/tell": `#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\necho "$REQUEST_METHOD $QUERY_STRING $PATH_INFO $DOCUMENT_URI $who"`,
      "cgi/away": "#!/bin/sh\nprintf 'Location: http://b.test/\\n\\n'",
      "www/part.shtml": '<!--#echo var="DOCUMENT_NAME" var="who" --><!--#set var="what" value="inner" -->',
    },
    modules: ["include", "cgi"],
    requests: random.some(16, 16, () => ({
      method: random.pick(...Array(9).fill("GET"), "POST"),
      target: `/${random.pick(...PAGES, ...PAGES, "none", "docs/", "one.shtml/more")}${random.pick("", "", "?x=1", "?a%20b;c")}`,
      from: "127.0.0.1",
      headers: [
        "Host: a.test",
        ...random.maybe(0.5, 'X-Note: <b> & "c"'),
        ...random.maybe(0.6, password("ann")),
        ...random.maybe(0.3, "Accept-Encoding: gzip"),
      ],
    })),
  };
}
