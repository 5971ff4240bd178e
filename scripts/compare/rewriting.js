// Random rewrite rules: in the server, in `<Directory>` and in nested `.htaccess` files.
import { configuration, password, section } from "./site.js";

function condition(random) {
  const text = random.pick(
    ...[
      "%{REQUEST_FILENAME} !-f",
      "%{REQUEST_FILENAME} !-f",
      "%{REQUEST_FILENAME} !-d",
      "%{REQUEST_FILENAME} -d",
      "%{REQUEST_FILENAME}.html -f",
    ],
    ...[
      "%{DOCUMENT_ROOT}%{REQUEST_URI} -s",
      "%{DOCUMENT_ROOT}/docs/$1 -f",
      "%{REQUEST_FILENAME} -l",
      "%{REQUEST_URI} !^/docs/",
      "%{REQUEST_URI} ^/(\\w+)/(.*)",
    ],
    ...[
      "%{QUERY_STRING} (?:^|&)q=([^&]*)",
      '%{QUERY_STRING} =""',
      "%{HTTP_HOST} ^(\\w+)\\.a\\.test",
      "%{HTTPS} !=on",
      "%{SERVER_PORT} -gt80",
    ],
    ...[
      "%{THE_REQUEST} \\s/([^?\\s]*)\\.html[?\\s]",
      "%{HTTP_USER_AGENT} ^ROBOT",
      "%{HTTP:X-Count} -lt5",
      "%{HTTP:X-Count} >=7",
      "%{REQUEST_METHOD} !=GET",
    ],
    ...[
      "%{ENV:REDIRECT_STATUS} ^$",
      "%{ENV:REDIRECT_STATUS} ^$",
      "%{ENV:mark} .",
      "%{ENV:REDIRECT_mark} !.",
      "%{PATH_INFO} ^/(.+)",
      "%{REMOTE_ADDR} \\.2$",
      "%{IS_SUBREQ} false",
    ],
    ...[
      "%{REQUEST_FILENAME} -F",
      "%{DOCUMENT_ROOT}/docs/$1 !-F",
      "notes.txt -F",
      "/docs/guide.html -U",
      "guide.html !-U",
      "%{REQUEST_URI} -U",
    ],
    ...[
      "%{LA-U:REQUEST_FILENAME} -f",
      "%{LA-U:REQUEST_URI} ^/(docs)",
      "%{LA-F:REQUEST_FILENAME} -f",
      "%{LA-U:REMOTE_USER} ^(ann)$",
      "%{LA-U:IS_SUBREQ} true",
    ],
    ...["${moved:$1} (.+)", "$1 <m", "%{CONTEXT_PREFIX} ^$"],
  );
  const flags = [...random.maybe(0.2, "NC"), ...random.maybe(0.2, "OR"), ...random.maybe(0.05, "NV")];
  return `RewriteCond ${text}${flags.length > 0 ? ` [${flags}]` : ""}`;
}

function rule(random, start) {
  const pattern = random.pick(
    ...[
      "(.*)$",
      "(.+)$",
      "old/(.*)",
      "([^/]+)/(.*)$",
      "([^.]+)$",
      "(.*)\\.html$",
      "(.+)/$",
      "go/(\\w+)",
      "DOCS/(.*)",
      "$",
      "(two|caf|100|a\\+)(.*)",
    ].map((rest) => start + rest),
    ...["\\.(txt|bak)$", "!\\.(html|js)$", "^", "(.*)-(.*)"],
  );
  const target = random.pick(
    ...[
      "-",
      "-",
      "/about.html",
      "index.html",
      "/app/index.html",
      "$1.html",
      "/$1.html",
      "/docs/$1",
      "docs/$1",
      "/$2",
      "$1/",
      "$1_$2",
      "/lent/notes.txt",
      "../notes.txt",
    ],
    ...[
      "/about.html?p=$1",
      "/about.html?",
      "/docs/?q=%1&r=$2",
      "notes.txt?a%20b",
      "/$1?$2",
      "/${moved:$1|lost.html}",
      "/${lower:$1}",
      "${pool:$1|/lost.html}",
      "/about.html?u=%{LA-U:REMOTE_USER}",
      "/x/${escape:$1}",
    ],
    ...[
      "http://far.test/$1",
      "https://%{HTTP_HOST}%{REQUEST_URI}",
      "http://%1.test/%2#top",
      "%{DOCUMENT_ROOT}/docs/guide.html",
      "@ROOT@/lent/notes.txt",
      "/\\$1\\%1",
    ],
  );
  const flags = [
    ...random.maybe(0.7, "L", "L", "L", "END", "PT", "C", "S=1", "last"),
    ...random.maybe(0.35, "R", "R=301", "R=301", "redirect=seeother", "F", "G", "R=404"),
    ...random.some(0, 2, () =>
      random.maybe(
        0.6,
        "QSA",
        "QSD",
        "QSL",
        "NC",
        "NE",
        "B",
        "B,BNP",
        "B=/&",
        "DPI",
        "NS",
        "E=mark:$1",
        "E=!mark",
        "T=text/x-typed",
        "CO=seen:$1:.a.test",
        "cookie=;a;b:c;a.test;60;/docs;secure;1;Lax",
        "CO=a:%1:a.test:0:/:false:httponly",
        "UnsafePrefixStat",
      ),
    ),
    ...(target === "$1_$2" && pattern === "(.*)-(.*)" ? ["N", "DPI"] : []),
  ];
  return [
    ...random.some(0, 2, () => random.maybe(0.7, condition(random))),
    `RewriteRule ${pattern} ${target}${flags.length > 0 ? ` [${flags}]` : ""}`,
  ];
}

function folderRules(random, url) {
  return [
    ...random.maybe(0.9, "RewriteEngine On"),
    ...random.maybe(0.4, `RewriteBase ${url}`, `RewriteBase ${url}`, "RewriteBase /docs"),
    ...random.maybe(
      0.3,
      ...[
        "Inherit",
        "InheritBefore",
        "InheritDown",
        "InheritDownBefore",
        "IgnoreInherit",
        "MergeBase",
        "AllowNoSlash",
      ].map((option) => `RewriteOptions ${option}`),
    ),
    ...random.some(0, 3, () => rule(random, "^")),
    ...random.maybe(
      0.25,
      "ErrorDocument 404 /lost.html",
      "ErrorDocument 403 /lost.html",
      "DirectorySlash Off",
      "FallbackResource /app/index.html",
      "Require ip 127.0.0.1",
      "AcceptPathInfo On",
      "AuthType Basic\nAuthName staff\nAuthUserFile @ROOT@/users\nRequire valid-user",
      "Options -FollowSymLinks",
    ),
  ];
}

function serverRules(random) {
  return [
    ...random.maybe(0.9, "RewriteEngine On"),
    "RewriteMap moved txt:@ROOT@/moved.map",
    "RewriteMap pool rnd:@ROOT@/pool.map",
    "RewriteMap lower int:tolower",
    "RewriteMap escape int:escape",
    ...random.maybe(0.3, "RewriteOptions Inherit", "RewriteOptions InheritBefore"),
    ...(random.chance(0.5) ? random.some(1, 3, () => rule(random, "^/")) : []),
  ];
}

const TARGETS = [
  ...[
    "/",
    "/about",
    "/about.html",
    "/about.html/more/info",
    "/notes.txt",
    "/none",
    "/none/",
    "/old/guide.html",
    "/old/a/b",
    "/go/old",
    "/go/far",
    "/go/none",
  ],
  ...[
    "/docs",
    "/docs/",
    "/docs/guide",
    "/docs/guide.html",
    "/DOCS/Notes.txt",
    "/docs/old/notes.txt",
    "/docs/api",
    "/docs/api/list.json",
    "/docs/api/x-y-z/w",
  ],
  ...[
    "/app/route/7",
    "/app/main.js",
    "/media/",
    "/media/link.txt",
    "/lent/",
    "/lent/old/notes.txt",
    "/lent/notes",
  ],
  ...[
    "/two%20words",
    "/two%20words.html",
    "/caf%C3%A9.txt",
    "/100%25.txt",
    "/a+b.txt",
    "/old/a%26b=c",
    "/old/a%3fb",
    "/old/%252e%252e/notes.txt",
    "/old/%2541",
    "/old/a%0d%0ab",
    "/old//x;y",
  ],
];

export function rewritingScenario(random) {
  const main = [
    ...section("Directory @ROOT@", ["AllowOverride All"]),
    "Alias /lent @ROOT@/lent",
    "Header always set X-Mark %{mark}e env=mark",
    "Header always set X-Earlier %{REDIRECT_mark}e env=REDIRECT_mark",
    ...(random.chance(0.3) ? serverRules(random) : []),
  ];
  const vhost = [
    ...(random.chance(0.85) ? serverRules(random) : []),
    ...(random.chance(0.2) ? section("Directory @ROOT@/www", folderRules(random, "/")) : []),
  ];
  const folders = { www: "/", "www/docs": "/docs/", "www/docs/api": "/docs/api", lent: "/lent/" };
  const chosen = Object.entries(folders).filter(([folder]) => random.chance(folder === "www" ? 0.75 : 0.4));
  return {
    text: configuration(main, vhost),
    files: Object.fromEntries([
      ["pool.map", "about /about.html|/about.html\nnone @ROOT@/lent/notes.txt\nold /docs/guide.html"],
      ...chosen.map(([folder, url]) => [`${folder}/.htaccess`, folderRules(random, url).join("\n")]),
    ]),
    requests: random.some(50, 50, () => ({
      method: random.pick(...Array(12).fill("GET"), "POST"),
      target: random.pick(...TARGETS) + random.pick("", "", "", "?q=1", "?a=%26&q=x%20y", "?", "?x=a|b"),
      from: random.pick("127.0.0.1", "127.0.0.1", "127.0.0.2"),
      headers: [
        random.pick("Host: a.test", "Host: a.test", "Host: www.a.test:8080"),
        ...random.maybe(0.4, "User-Agent: Robot/1"),
        ...random.maybe(0.5, password("ann")),
        ...random.maybe(0.3, "X-Count: 3", "X-Count: 12"),
      ],
    })),
  };
}
