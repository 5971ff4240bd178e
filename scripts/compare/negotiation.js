// Random variants, type maps and listings, among guards, indexes, error documents and rewrite rules.
import { configuration, password, section } from "./site.js";

const NAMES = [
  ...["page.html", "page.html.en", "page.html.de", "page.fr.html", "page.html.pt-br", "page.html.en-gb"],
  ...["page.txt", "page.json", "page.html.en.de", "page.html.utf8", "page.en.html.koi", "page.txt.gz"],
  ...["page.html.de.gz", "page.odd", "page.odd.html", "page.en", "page.HTML.FR", "page.d/index.html"],
  ...["index.html.en", "index.html.de", "index.txt", "logo.png", "logo.css", "lost.html.en", "lost.html.fr"],
  ...["two words.html.en", "two words.txt", "v1.9.txt", "v1.10.txt", "v1.02.txt", "Zebra.txt", ".dot.txt"],
];

function record(random) {
  const name = random.pick(
    ...NAMES.slice(0, 10),
    "../about.html",
    "page.d/index.html",
    "none.html",
    "logo",
    "other.var",
  );
  const hasBody = random.chance(0.12);
  return [
    ...random.maybe(0.1, "# a remark"),
    ...(hasBody ? [] : [`${random.pick("URI", "uri")}: ${name}`]),
    ...random.maybe(
      0.93,
      ...[
        "text/html",
        "text/html; qs=0.5",
        "text/html;level=3",
        "text/html; charset=UTF-8",
        "text/plain;\n qs=0.9",
      ].map((type) => `Content-Type: ${type}`),
      "Content-type: application/json (a remark); qs=.45",
    ),
    ...random.maybe(
      0.6,
      ...["en", "de", "fr, de", "PT-BR"].map((language) => `Content-Language: ${language}`),
    ),
    ...random.maybe(0.1, "Content-Encoding: gzip", "Content-Length: 3", "Description: a page"),
    ...(hasBody ? ["Body:--end--", `inline ${random.next()}`, "--end--"] : []),
    "",
  ];
}

function typeMap(random) {
  return [...random.maybe(0.5, "URI: map\n"), ...random.some(1, 4, () => record(random))].join("\n");
}

function settings(random) {
  const line = (share, ...lines) => random.maybe(share, ...lines);
  return [
    ...line(0.4, "LanguagePriority de en fr", "LanguagePriority pt FR\nLanguagePriority en"),
    ...line(
      0.4,
      ...["Prefer Fallback", "Fallback", "None", "Prefer"].map((how) => `ForceLanguagePriority ${how}`),
    ),
    ...line(0.3, "MultiviewsMatch Any", "MultiviewsMatch Handlers", "MultiviewsMatch NegotiatedOnly"),
    ...line(
      0.15,
      "DefaultLanguage en",
      "DefaultLanguage fr",
      "AddLanguage fr .de",
      "RemoveType .gz",
      "ForceType text/x-all",
    ),
    ...line(
      0.3,
      "DirectoryIndex index",
      "DirectoryIndex none index.html page",
      "DirectoryIndex map.var",
      "DirectoryIndex disabled",
    ),
    ...line(
      0.25,
      'SetEnvIf Cookie "lang=([\\w-]+)" prefer-language=$1',
      "SetEnv prefer-language de",
      "SetEnvIf Cookie . no-gzip",
    ),
    ...line(
      0.2,
      "ErrorDocument 404 /neg/lost",
      "ErrorDocument 406 /lost.html",
      "FallbackResource /neg/page",
      "AcceptPathInfo On",
    ),
    ...line(
      0.15,
      "Header set X-Seen yes",
      "Header append Vary Cookie",
      "Header always unset Content-Location",
    ),
    ...line(
      0.25,
      ...[
        "VersionSort",
        "FoldersFirst IgnoreCase",
        "+VersionSort +IgnoreCase",
        "-FoldersFirst",
        "IgnoreClient",
      ].map((options) => `IndexOptions ${/^[+-]/.test(options) ? "" : "FancyIndexing "}${options}`),
    ),
    ...line(0.1, "IndexOrderDefault Descending Size", "IndexOrderDefault Descending Name"),
    ...line(
      0.3,
      section("Files *.de", ["Require ip 127.0.0.2"]),
      section("Files page.html", ["Require all denied"]),
      section("Files *.json", [
        "AuthType Basic",
        "AuthName staff",
        "AuthUserFile @ROOT@/users",
        "Require valid-user",
      ]),
      section("Files *.txt", ["Header set X-Text yes", "DefaultLanguage de"]),
    ),
    ...line(
      0.15,
      "RewriteEngine On\nRewriteCond %{REQUEST_FILENAME} !-f\nRewriteCond %{REQUEST_FILENAME} !-d\nRewriteRule ^ /about.html [L]",
      "RewriteEngine On\nRewriteRule ^old/(.*) /neg/$1 [L]",
      "RewriteEngine On\nRewriteRule \\.txt$ - [F]",
      "Redirect /neg/page.json /about.html",
    ),
  ].flat();
}

const TARGETS = [
  ...[
    "page",
    "page",
    "page",
    "page",
    "page.html",
    "page.html",
    "page.en",
    "page.txt",
    "page.odd",
    "page/more",
    "page?q=1",
  ],
  ...[
    "",
    "",
    "index",
    "logo",
    "none",
    "two%20words",
    "old/page",
    "map",
    "map.var",
    "map.var",
    "map.var/more?q=1",
  ],
  ...["?C=N;O=D", "?C=S", "?C=S&O=D", "?V=1", "?P=page*;O=D", "?P=*.txt;V=1", "?x=1;O=D", "?C=D;V=0"],
];

const HEADERS = {
  Accept: [
    ...[
      "*/*",
      "text/html",
      "text/*, */*",
      "application/json, */*",
      "image/*",
      "text/plain;q=0.9,text/html;q=0.45",
    ],
    ...[
      "text/html,application/xml;q=0.9,*/*;q=0.8",
      "text/html;level=3, text/plain;q=.5",
      "TEXT/html;q=0, */*",
    ],
  ],
  "Accept-Language": [
    ...["en", "de", "fr, de", "de-DE,de;q=0.9,en;q=0.8", "en-US", "pt", "ja", "ja, *;q=0.1"],
    ...["EN-gb, en;q=0.2, fr;q=0.5", "de;q=0, *", "pt-PT fr"],
  ],
  "Accept-Charset": ["utf-8", "koi8-r, *;q=0.5", "iso-8859-1;q=0, utf-8"],
  "Accept-Encoding": ["gzip", "br", "gzip;q=0.5, identity", "*", "identity;q=0, gzip"],
  Cookie: ["lang=de", "lang=pt-br", "lang=ja"],
};
const SHARES = {
  Accept: 0.6,
  "Accept-Language": 0.7,
  "Accept-Charset": 0.15,
  "Accept-Encoding": 0.3,
  Cookie: 0.25,
};

export function negotiationScenario(random) {
  const main = [
    ...["en .en", "de .de", "fr .fr", "pt-BR .pt-br", "en-GB .en-gb"].map((pair) => `AddLanguage ${pair}`),
    "AddCharset UTF-8 .utf8",
    "AddCharset KOI8-R .koi",
    "IndexOptions FancyIndexing",
    "IndexIgnore .ht*",
    ...random.maybe(0.6, "AddEncoding gzip .gz"),
    random.pick("AddHandler type-map .var", "AddHandler type-map var", "AddType application/x-type-map .var"),
    ...section("Directory @ROOT@/www", [
      "AllowOverride All",
      `Options Indexes FollowSymLinks${random.chance(0.9) ? " MultiViews" : ""}`,
      ...settings(random).filter((line) => !line.startsWith("Fallback")),
    ]),
  ];
  const vhost = random
    .maybe(
      0.15,
      section("Location /neg/page.html.en", ["Require all denied"]),
      "Alias /neg/logo @ROOT@/www/about",
    )
    .flat();
  const share = random.pick(0.25, 0.5, 0.8);
  const files = [
    ...NAMES.filter(() => random.chance(share)).map((name) => [
      name,
      `${name}\n`.padEnd(random.pick(30, 30, 40, 50), "."),
    ]),
    ["map.var", typeMap(random)],
    ["other.var", "URI: page.txt\nContent-Type: text/plain"],
    ...random.maybe(0.1, ["page.var", typeMap(random)]),
    ...random.maybe(0.6, [".htaccess", settings(random).join("\n")]),
  ];
  return {
    text: configuration(main, vhost),
    files: Object.fromEntries(files.map(([name, text]) => [`www/neg/${name}`, text])),
    modules: ["negotiation"],
    requests: random.some(60, 60, () => ({
      method: random.pick(...Array(14).fill("GET"), "HEAD", "POST"),
      target: `/neg/${random.pick(...TARGETS)}`,
      from: random.pick("127.0.0.1", "127.0.0.1", "127.0.0.2"),
      headers: [
        "Host: a.test",
        ...Object.entries(HEADERS).flatMap(([name, values]) =>
          random.maybe(SHARES[name], ...values.map((value) => `${name}: ${value}`)),
        ),
        ...random.maybe(0.2, password("ann")),
      ],
    })),
  };
}
