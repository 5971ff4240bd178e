// Random sections, access rules and headers.
import { configuration, password, section } from "./site.js";

export const PASSWORDS = [
  "AuthType Basic",
  'AuthName "Our site"',
  "AuthUserFile @ROOT@/users",
  "AuthGroupFile @ROOT@/groups",
];

function requireLine(random, isNegated) {
  const provider = random.pick(
    ...[
      "all granted",
      "all granted",
      "all denied",
      "ip 127.0.0.2",
      "ip 127.0.0.0/31 10.1",
      "ip 127.0.0.2/255.255.255.254",
    ],
    ...["local", "env robot", "env none trusted", "method GET", "method POST OPTIONS"],
    ...["valid-user", "user ann", "user bob eve", "group staff", "group admins"],
  );
  return `Require ${isNegated ? "not " : ""}${provider}`;
}

function requirement(random, depth) {
  const members = () => random.some(1, 2, () => requirement(random, depth + 1));
  const refusals = () =>
    random.some(0, 2, () =>
      random.chance(0.6) ? requireLine(random, true) : section("RequireNone", members()),
    );
  const kind = depth > 1 ? "line" : random.pick("line", "line", "all", "any");
  if (kind === "line") return [requireLine(random, false)];
  return kind === "any"
    ? section("RequireAny", members())
    : section("RequireAll", [...members(), ...refusals()]);
}

function limited(random, lines) {
  return random.chance(0.2)
    ? section(
        random.pick("Limit GET", "Limit POST PROPFIND", "LimitExcept GET", "LimitExcept OPTIONS POST"),
        lines,
      )
    : lines;
}

function clientLines(random) {
  const client = () =>
    random.pick("all", "127.0.0.2", "127.0.0", "127.0.0.2/31", "env=robot", "env=!trusted");
  return [
    ...random.maybe(0.8, "Order allow,deny", "Order deny,allow", "Order mutual-failure"),
    ...random.some(0, 2, () => `${random.pick("Allow", "Deny")} from ${client()}`),
    ...random.maybe(0.25, "Satisfy any", "Satisfy all"),
  ];
}

function headerLine(random) {
  const name = random.pick("X-A", "X-A", "X-B", "Cache-Control", "Vary");
  const value = random.pick("one", "two", '"one, two"', "%{robot}e", "100%%", '"expr=%{REQUEST_URI}"');
  const action = random.pick(
    ...["set", "append", "add", "merge", "setifempty"].map((verb) => `${verb} ${name} ${value}`),
    ...[`unset ${name}`, `edit ${name} ^o(.) O$1`, `edit* ${name} [eo] _`],
  );
  const condition = random.maybe(
    0.3,
    "env=robot",
    "env=!trusted",
    '"expr=%{CONTENT_TYPE} =~ m#html#"',
    `"expr=%{REQUEST_STATUS} != 200 || -n %{req:X-Key}"`,
    `"expr=%{resp:X-A} == 'one'"`,
  );
  return ["Header", ...random.maybe(0.35, "always"), action, ...condition].join(" ");
}

function otherLine(random) {
  return random.pick(
    ...[
      "Options +Indexes",
      "Options -Indexes",
      "Options Indexes FollowSymLinks",
      "Options -FollowSymLinks",
      "Options SymLinksIfOwnerMatch",
    ],
    ...[
      "DirectoryIndex guide.html",
      "DirectoryIndex none.html index.html",
      "DirectoryIndex disabled",
      "DirectoryIndex /about.html",
    ],
    ...[
      "DirectorySlash Off",
      "FallbackResource /app/index.html",
      "FallbackResource disabled",
      "AcceptPathInfo On",
    ],
    ...[
      "ErrorDocument 404 /lost.html",
      "ErrorDocument 403 /docs/guide.html",
      'ErrorDocument 401 "Who goes there"',
      "ErrorDocument 404 default",
      "ErrorDocument 404 http://far.test/lost",
    ],
    ...[
      "Redirect /docs/guide.html /about.html",
      "RedirectMatch 301 ^/(\\w+)/notes\\.txt$ /notes.txt?from=$1",
      "RedirectMatch 404 \\.bak$",
    ],
    ...[
      "AddType text/x-added .txt",
      "ForceType text/x-forced",
      "RemoveType .html",
      "AddCharset utf-8 .txt .css",
      "AddDefaultCharset On",
      "AddEncoding gzip .gz",
      "AddLanguage en .html",
    ],
    ...[
      "SetEnvIf Request_URI \\.txt$ trusted",
      "SetEnvIf X-Key ^(.+)$ robot=$1",
      "SetEnv robot set",
      "RequestHeader set X-Key late",
      "FileETag None",
    ],
    ["ExpiresActive On", random.pick("ExpiresDefault A60", 'ExpiresByType text/* "access plus 2 hours"')],
  );
}

export function settings(random) {
  const access = limited(
    random,
    random.some(1, 2, () => requirement(random, 0)),
  );
  const needsUser = access.some((line) => /user|group/.test(line));
  return [
    ...(random.chance(0.5)
      ? [
          ...(random.chance(needsUser ? 0.95 : 0.1) ? PASSWORDS : []),
          ...random.maybe(0.1, "AuthMerging And", "AuthMerging Or"),
          ...access,
        ]
      : []),
    ...(random.chance(0.2) ? limited(random, clientLines(random)) : []),
    ...random.some(0, 2, () => headerLine(random)),
    ...random.some(0, 2, () => otherLine(random)),
  ];
}

function filesSection(random) {
  const opening = random.pick(
    "Files notes.txt",
    "Files *.html",
    'Files "[gi]*"',
    "Files ?????.*",
    'Files ~ "\\.(bak|js)$"',
    'FilesMatch "(?i)^INDEX"',
    'FilesMatch "^\\."',
    "Files api",
    'FilesMatch "^$"',
  );
  return section(opening, settings(random));
}

function anySection(random) {
  const kind = random.pick("folder", "folder", "regex", "files", "location");
  if (kind === "files") return filesSection(random);
  if (kind === "location") {
    const opening = random.pick(
      "Location /",
      "Location /docs",
      "Location /docs/",
      "Location /*/notes.txt",
      "Location /app/*",
      'LocationMatch "^/(app|media)/"',
      'Location ~ "\\.txt$"',
      "Location /lent",
    );
    return section(opening, settings(random));
  }
  const inside = [...settings(random), ...(random.chance(0.25) ? filesSection(random) : [])];
  if (kind === "regex")
    return section(
      random.pick(
        'DirectoryMatch "/docs/"',
        'DirectoryMatch "/www/(app|media)"',
        'Directory ~ "api/"',
        'DirectoryMatch "^/.*/www/.*/api"',
      ),
      inside,
    );
  const folder = random.pick(
    "www",
    "www/",
    "www/docs",
    "www/docs/api",
    "www/*/api",
    "www/[am][ep]*",
    "lent",
    "w?w/media",
  );
  return section(`Directory @ROOT@/${folder}`, [
    ...random.maybe(
      0.6,
      "AllowOverride All",
      "AllowOverride All",
      "AllowOverride None",
      "AllowOverride FileInfo Indexes",
    ),
    ...inside,
  ]);
}

function serverLines(random) {
  return [
    ...random.maybe(0.6, "SetEnvIfNoCase User-Agent ^robot robot", "BrowserMatch ^$ robot"),
    ...random.maybe(0.4, "SetEnvIf Remote_Addr \\.3$ trusted !robot", "SetEnvIf ^X- key trusted"),
    ...random.maybe(0.4, "Alias /lent @ROOT@/lent", "AliasMatch ^/lent/(.*)\\.htm$ @ROOT@/www/docs/$1.html"),
    ...random.maybe(
      0.3,
      "Redirect permanent /old http://far.test/new",
      "Redirect gone /media/plain",
      "RedirectMatch ^/old(.*) /docs$1",
    ),
    ...random.maybe(0.3, headerLine(random)),
    ...random.some(1, 3, () => anySection(random)),
  ];
}

const PATHS = [
  ...[
    "/",
    "/about.html",
    "/notes.txt",
    "/none",
    "/docs",
    "/docs/",
    "/docs/guide.html",
    "/docs/notes.txt",
    "/docs/old.bak",
  ],
  ...[
    "/docs/api",
    "/docs/api/",
    "/docs/api/list.json",
    "/docs/none/deep",
    "/docs/guide.html/more",
    "/docs//notes.txt",
    "/docs/%6eotes.txt",
  ],
  ...[
    "/app/",
    "/app/main.js",
    "/app/route/7",
    "/app/style.css.gz",
    "/media/",
    "/media/plain",
    "/media/.hidden",
    "/media/link.txt",
  ],
  ...[
    "/linked/notes.txt",
    "/lent/",
    "/lent/notes.txt",
    "/lent/guide.htm",
    "/old",
    "/old/caf%c3%a9?q=1",
    "/app/../notes.txt",
  ],
];

export function accessScenario(random) {
  const htaccess = (folder) => [
    `www/${folder}.htaccess`,
    [...settings(random), ...(random.chance(0.3) ? filesSection(random) : [])].join("\n"),
  ];
  return {
    text: configuration(serverLines(random), serverLines(random)),
    files: Object.fromEntries(
      ["", "docs/", "docs/api/", "app/"].filter(() => random.chance(0.35)).map(htaccess),
    ),
    requests: random.some(50, 50, () => ({
      method: random.pick(...Array(10).fill("GET"), "HEAD", "POST", "OPTIONS", "PROPFIND"),
      target: random.pick(...PATHS),
      from: random.pick("127.0.0.1", "127.0.0.2", "127.0.0.3"),
      headers: [
        "Host: a.test",
        ...random.maybe(0.55, password("ann"), password("bob"), password("eve"), password("ann", "wrong")),
        ...random.maybe(0.5, "User-Agent: Robot/1", "User-Agent: Browser/1"),
        ...random.maybe(0.2, "X-Key: key"),
      ],
    })),
  };
}
