// Random image maps, as-is files, actions, fancy listings and Digest logins, among guards, rewriting and error documents.
import { createHash } from "node:crypto";
import { configuration, section } from "./site.js";

const SCRIPT = `#!/bin/sh
printf 'Content-Type: text/plain\\n\\n[echo]\\n'
for name in REQUEST_METHOD QUERY_STRING SCRIPT_NAME PATH_INFO PATH_TRANSLATED REDIRECT_URL REDIRECT_STATUS \\
    REDIRECT_HANDLER REDIRECT_QUERY_STRING CONTENT_LENGTH; do
  eval "echo $name=\\$$name"
done
head -c "\${CONTENT_LENGTH:-0}"`;

/** A nonce of the length that Apache's have. */
const NONCE = "AAAAAAAAAAA=0123456789abcdef";

const md5 = (text) => createHash("md5").update(text).digest("hex");
const coordinate = (random) => 10 * Math.floor(random.next() * 10);
const points = (random, count) =>
  random.some(count, count, () => `${coordinate(random)}${random.pick(",", ",", ", ")}${coordinate(random)}`);

function mapLine(random) {
  const url = random.pick(
    ...["/about.html", "guide.html", "../notes.txt", "api/?a=1", "http://far.test/x", "mailto:ann@a.test"],
    ...["map", "menu", "referer", "nocontent", "error"],
  );
  const shape = (name, count) =>
    [name, url, ...random.maybe(0.3, '"Room 12"'), ...points(random, count)].join(random.pick(" ", "\t"));
  return random.pick(
    ...[shape("rect", 2), shape("RECT", 2), shape("circle", 2), shape("poly", 3), shape("poly", 6)],
    ...[shape("point", 1), shape("oval", 2), `default ${url}`, "# a comment", ""],
    random.pick("rect", "base map", "base http://far.test/in/deep/page", "base /docs/api/", "base_uri map"),
  );
}

function asIsFile(random) {
  const head = [
    ...random.maybe(0.5, "Status: 200 Fine", "Status: 301 Moved", "Status: 404 Lost", "status: 503"),
    ...random.maybe(0.3, "Location: /about.html", "Location: http://far.test/", "Location: /cgi/tell?a=1"),
    ...random.maybe(0.7, "Content-Type: text/plain", "content-type:text/css"),
    ...random.maybe(0.4, "X-Own: a", "Set-Cookie: a=1", "Cache-Control: no-store"),
  ];
  return [...head, "", "[echo] as it is", "more"].join(random.pick("\n", "\r\n"));
}

function settings(random) {
  const script = () => random.pick("/cgi/tell", "/cgi/tell", "/cgi/tell/more", "/cgi/tell?a=", "/cgi/none");
  const virtual = () => random.pick("", "", " virtual");
  return [
    ...random.maybe(0.3, `Action text/plain ${script()}${virtual()}`, `Action image/png ${script()}`),
    ...random.maybe(0.3, `AddHandler shown .css\nAction shown ${script()}${virtual()}`),
    ...random.maybe(
      0.3,
      "ImapDefault error",
      "ImapDefault /lost.html",
      "ImapDefault referer",
      "ImapDefault map",
    ),
    ...random.maybe(0.3, "ImapBase http://far.test/base/deep/", "ImapBase map", "ImapBase /app/x/"),
    ...random.maybe(0.3, "ImapMenu none", "ImapMenu unformatted", "ImapMenu semiformatted"),
    ...random.maybe(0.15, "ErrorDocument 404 /docs/lost.asis", "ErrorDocument 404 /lost.html"),
    ...random.maybe(0.15, "Header set X-Rule a", "Header always set X-Rule b"),
    ...random.maybe(0.1, "DirectoryIndex own.asis", "DirectoryIndex notes.txt", "DirectoryIndex plan.map"),
    ...random.maybe(0.1, "RewriteEngine On\nRewriteRule ^/?old$ /docs/plan.map [PT]"),
  ];
}

function listingLine(random) {
  const name = () =>
    random.pick(".txt", ".gz", "*.ht*", "main.js", "plain", "^^DIRECTORY^^", "api", "a?b.txt");
  const icon = () => random.pick("/i/a", "/i/b", "(ONE,/i/c)", "(TWO,/i/d)");
  return random.pick(
    ...[
      "IndexOptions FancyIndexing",
      "IndexOptions FancyIndexing FoldersFirst",
      "DefaultIcon /i/any",
      "AddEncoding x-gzip gz",
    ],
    ...[`AddIcon ${icon()} ${name()} ${name()}`, `AddAlt ALT ${name()}`, "AddAltByType TYP text/plain"],
    ...[`AddIconByType ${icon()} text/*`, `AddIconByEncoding ${icon()} x-gzip`],
    `AddDescription "${random.pick("A text", "Zed", "more")}" ${random.pick("txt", "o", "*.c?s", "media/l", "two")}`,
  );
}

function methodScripts(random) {
  return random.some(0, 2, () => `Script ${random.pick("GET", "POST", "PUT", "DELETE")} /cgi/tell`);
}

function guard(random) {
  const digest = ["AuthType Digest", "AuthName Staff", "AuthUserFile digests", "Require valid-user"];
  const lines = random.pick(["Require all denied"], digest, [...digest, "AuthDigestDomain /docs /app"]);
  return section(`Location ${random.pick("/app", "/cgi", "/docs/api", "/media")}`, lines);
}

/** Neither server made this nonce, so the right password gets `stale=true` and a wrong one does not. */
function authorization(random, method, target) {
  const uri = random.chance(0.85) ? target : "/elsewhere";
  const [user, realm] = [random.pick("ann", "ann", "eve"), random.pick("Staff", "Staff", "Staff", "Other")];
  const secret = md5(`${user}:${realm}:${random.pick("secret", "secret", "wrong")}`);
  const response = md5(`${secret}:${NONCE}:00000001:c:auth:${md5(`${method}:${uri}`)}`);
  const quoted = Object.entries({ username: user, realm, nonce: NONCE, uri, cnonce: "c", response });
  return `Authorization: Digest ${quoted.map(([name, value]) => `${name}="${value}"`).join(", ")}, nc=00000001, qop=auth`;
}

function request(random) {
  const click = () => `?${coordinate(random) + random.pick(0, 3)},${coordinate(random) + random.pick(0, 4)}`;
  const path = random.pick(
    ...[
      "/docs/own.asis",
      "/docs/own.asis/more",
      "/docs/none.asis",
      "/docs/none.map",
      "/docs/plan.map",
      "/docs/",
    ],
    ...["/notes.txt", "/two%20words.html", "/caf%c3%a9.txt", "/none.txt", "/app/style.css", "/app/none.css"],
    ...[
      "/media/logo.png",
      "/media/",
      "/docs/notes.txt/more",
      "/docs/api/list.json",
      "/",
      "/app/",
      "/cgi/tell",
      "/old",
    ],
  );
  const target = random.chance(0.4)
    ? `/docs/plan.map${click()}`
    : path + random.pick("", "", "?x=1", "?C=D", click());
  const method = random.pick("GET", "GET", "GET", "GET", "GET", "HEAD", "POST", "PUT", "DELETE");
  const body = method.startsWith("P") ? "a=1" : "";
  const headers = [
    `Host: ${random.pick("a.test", "www.a.test:@PORT@")}`,
    ...random.maybe(0.5, "Referer: http://far.test/from/page.html"),
    ...random.maybe(0.4, authorization(random, method, target)),
    ...(body ? ["Content-Length: 3"] : []),
  ];
  return { method, target, headers, body, from: "127.0.0.1" };
}

export function handlersScenario(random) {
  const main = [
    "ScriptAlias /cgi/ @ROOT@/cgi/",
    "IndexIgnore .ht*",
    random.pick("AddHandler imap-file .map\nAddType text/css .map", "AddType application/x-httpd-imap .map"),
    random.pick("AddHandler send-as-is .asis", "AddType httpd/send-as-is .asis"),
    ...settings(random),
    ...random.some(0, 8, () => listingLine(random)),
  ];
  const vhost = [
    ...methodScripts(random),
    ...random.some(0, 1, () => guard(random)),
    ...section("Directory @ROOT@/www", [
      "Options Indexes FollowSymLinks",
      "AllowOverride All",
      ...random.maybe(0.5, "DirectoryIndex disabled"),
      ...random.some(0, 4, () => listingLine(random)),
    ]),
    ...section("Directory @ROOT@/www/docs", [...settings(random), ...methodScripts(random)]),
  ];
  return {
    text: configuration(main, vhost),
    modules: ["cgi", "actions", "asis", "imagemap", "auth_digest"],
    executables: ["cgi/tell"],
    files: {
      "cgi/tell": SCRIPT,
      digests: `ann:Staff:${md5("ann:Staff:secret")}`,
      "www/docs/plan.map": random.some(1, 6, () => mapLine(random)).join("\n"),
      "www/docs/own.asis": asIsFile(random),
      "www/docs/lost.asis": asIsFile(random).replace("Location: /", "Location: http://far.test/"),
      "www/app/.htaccess": settings(random).join("\n"),
    },
    requests: random.some(60, 60, () => request(random)),
  };
}
