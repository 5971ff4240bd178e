// Random expressions, wherever one can stand, among the sections and rules of the access scenarios.
import { accessScenario, PASSWORDS, settings } from "./access.js";
import { configuration, section } from "./site.js";

const words = (text) => text.trim().split(/\s+/);

const VARIABLES =
  words(`REQUEST_URI QUERY_STRING REQUEST_METHOD REQUEST_SCHEME REQUEST_FILENAME PATH_INFO THE_REQUEST
  REMOTE_ADDR REMOTE_USER SERVER_NAME SERVER_PORT SERVER_PROTOCOL_VERSION DOCUMENT_ROOT CONTEXT_PREFIX HTTPS IS_SUBREQ
  HTTP_HOST HTTP_COOKIE HTTP_USER_AGENT HTTP:X-Key HTTP:X-Count req_novary:X-Key ENV:robot reqenv:REDIRECT_STATUS
  env:MATCH_TOP`);
const FUNCTIONS = words("tolower toupper escape unescape base64 unbase64 md5 sha1 ldap");
const STRINGS = words(
  "'' 'key' 'KEY' '9' '10' 7 -3 'GET' '/docs/' 'a.test' 'off' 'q=1' 'ann' 'X-Key' 'a%20b' 'a\\'b'",
);
const PATTERNS = words("/^.docs/ m#^/(\\w+)/# /\\.(html|txt)$/ /KEY/i /^$/ /(\\d)(\\d)?/ m|seen=(\\w+)| /./");
const WILDCARDS = words("'*.html' '/*/*' '/[a-d]*' '*KEY*' '?' '/*'");
const NETWORKS = words("'127.0.0.2' '127.0.0.2/31' '127.0' '127.0.0.0/255.255.255.254' '::1'");
const FILES = words(
  "%{REQUEST_FILENAME} '%{REQUEST_FILENAME}.gz' '%{DOCUMENT_ROOT}%{REQUEST_URI}' '@ROOT@/users'",
);

function word(random, depth = 0) {
  const variable = () => `%{${random.pick(...VARIABLES)}}`;
  const inner = () => word(random, depth + 1);
  const simple = [variable, variable, variable, () => random.pick(...STRINGS)];
  const compound = [
    () => `${random.pick(...FUNCTIONS)}(${inner()})`,
    () => `%{${random.pick(...FUNCTIONS)}:x${variable()}}`,
    () => `${inner()} . ${inner()}`,
    () => `'${variable()}/$1'`,
    () => `req('X-' . ${random.pick("'Key'", "'Count'")})`,
  ];
  return random.pick(...simple, ...simple, ...(depth < 2 ? compound : []))();
}

function comparison(random) {
  const string = () => random.pick(...STRINGS);
  return random.pick(
    () => `${word(random)} ${random.pick(...words("== = != < <= > >="))} ${string()}`,
    () => `${word(random)} ${random.pick(...words("-eq -ne -lt le -gt ge"))} ${string()}`,
    () => `${word(random)} ${random.pick("=~", "=~", "!~")} ${random.pick(...PATTERNS)}`,
    () =>
      `${word(random)} =~ ${random.pick(...PATTERNS)} && $1 ${random.pick("== 'docs'", "!= ''", "-gt 0")}`,
    () => `${word(random)} ${random.pick("in", "-in")} {${string()}, ${string()}, ${word(random)}}`,
    () => `${word(random)} -${random.pick("str", "strc", "fn")}match ${random.pick(...WILDCARDS)}`,
    () => `${random.pick("-R", "%{REMOTE_ADDR} -ipmatch")} ${random.pick(...NETWORKS)}`,
    () => `-${random.pick(..."nzT")} ${word(random)}`,
    () => `-${random.pick(..."defsLx")} ${random.pick(...FILES)}`,
    () => random.pick("true", "false"),
  )();
}

export function expression(random, depth = 0) {
  const inner = () => expression(random, depth + 1);
  if (depth > 1 || random.chance(0.55)) return comparison(random);
  return random.pick(
    () => `${inner()} ${random.pick("&&", "||", "and", "or")} ${inner()}`,
    () => `(${inner()}) ${random.pick("&&", "||")} ${random.pick("!", "not ")}(${inner()})`,
    () => `true && !${comparison(random)}`,
  )();
}

function text(random) {
  const variable = () => `%{${random.pick(...VARIABLES)}}`;
  return random
    .some(1, 2, () =>
      random.pick(variable(), `%{${random.pick(...FUNCTIONS.slice(0, 3), "md5")}:${variable()}}`),
    )
    .join("-");
}

function line(random) {
  const name = `X-${random.pick("A", "B")}`;
  const mark = `m${Math.floor(random.next() * 100)}`;
  return random.pick(
    () => `Header ${random.pick("", "always ")}append X-Marks ${mark}`,
    () => `Header ${random.pick("", "always ")}append X-Marks ${mark}`,
    () => `Header set ${name} ${mark} "expr=${expression(random)}"`,
    () => `Header always set ${name} "expr=[${text(random)}]"`,
    () => `SetEnvIfExpr "${expression(random)}" robot=${mark}$1`,
    () => `RequestHeader set X-Count 12 "expr=${expression(random)}"`,
    () => `ErrorDocument 404 ${random.pick('"no %{md5:%{REQUEST_URI}} here"', "/%{tolower:LOST}.html")}`,
    () => [
      "RewriteEngine On",
      `RewriteCond expr "(${expression(random)})"`,
      `RewriteRule notes\\.txt$ ${random.pick("/about.html [L]", "/about.html?%1 [R]", "- [F]")}`,
    ],
  )();
}

function sectionLines(random, depth) {
  return [
    ...random.some(1, 2, () => line(random)),
    ...(random.chance(0.2)
      ? [...(random.chance(0.5) ? PASSWORDS : []), `Require expr ${expression(random)}`]
      : []),
    ...random.maybe(
      0.06,
      "Redirect /elsewhere%{REQUEST_URI}",
      "Redirect 301 http://far.test/?%{md5:%{HTTP_HOST}}",
      "Redirect gone",
    ),
    ...(random.chance(0.2) ? settings(random) : []),
    ...(depth < 2 && random.chance(depth === 0 ? 0.8 : 0.3) ? chain(random, depth + 1) : []),
  ];
}

function chain(random, depth) {
  const branch = (opening) => section(opening, sectionLines(random, depth));
  return [
    ...branch(`If "${expression(random)}"`),
    ...random.some(0, 1, () => branch(`ElseIf "${expression(random)}"`)),
    ...(random.chance(0.4) ? branch("Else") : []),
  ];
}

function anySection(random) {
  const opening = random.pick(
    ...[
      "If",
      "If",
      "Directory @ROOT@/www",
      "Directory @ROOT@/www/docs",
      "Files *.txt",
      'FilesMatch "^(?<top>[gi])"',
    ],
    ...["Location /", "Location /docs", 'LocationMatch "^/(?<top>app|docs)/"', "Location /lent"],
  );
  if (opening === "If") return chain(random, 1);
  const aliases = [["Alias @ROOT@/lent/notes.txt"], ["Alias @ROOT@/%{tolower:LENT}", "AliasPreservePath On"]];
  return section(opening, [
    ...(opening.startsWith("Directory") ? ["AllowOverride All"] : []),
    ...(opening === "Location /lent" ? random.pick(...aliases) : []),
    ...sectionLines(random, 0),
  ]);
}

export function expressionScenario(random) {
  const serverLines = () => [
    ...random.maybe(
      0.5,
      "SetEnvIfNoCase User-Agent ^robot robot",
      `SetEnvIfExpr "${expression(random)}" robot=early`,
    ),
    ...random.some(1, 2, () => anySection(random)),
  ];
  const htaccess = (folder) => [`www/${folder}.htaccess`, sectionLines(random, 0).join("\n")];
  return {
    text: configuration(serverLines(), serverLines()),
    files: Object.fromEntries(["", "docs/"].filter(() => random.chance(0.4)).map(htaccess)),
    requests: accessScenario(random).requests.map(({ target, headers, ...request }) => ({
      ...request,
      target: target.includes("?") ? target : target + random.pick("", "", "?q=1", "?a%20b"),
      headers: [
        ...headers,
        ...random.maybe(0.3, "Cookie: seen=docs", "Cookie: a=1"),
        ...random.maybe(0.4, "X-Count: 9", "X-Count: 10", "X-Count: Off"),
      ],
    })),
  };
}
