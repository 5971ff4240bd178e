import { quote, Unsupported } from "../problem.ts";
import { DIRECTIVES } from "./table.ts";

/** Matches the directives of modules that vhostd lacks, each with advice on what to use instead. */
const UNSUPPORTED: readonly (readonly [RegExp, string])[] = [
  [
    /^(proxy(remote|block|domain)|noproxy$|nocache$|allowconnect$)/,
    "It is never a forward proxy, and goes straight to each back end",
  ],
  [/^(jk|proxy(express|scgi))/, "Have the application listen for HTTP, and use ProxyPass"],
  [/^proxysourceaddress$/, "Remove the line: the system chooses the address"],
  [/^sslrequire$/, "Use Require, or SSLRequireSSL"],
  [
    /^(<auth[nz]provideralias|auth(basicfake|basicusedigest|db|form|ldap|nzfcgi|zdb|_?mysql|_?pam)|anonymous|session|oidc|shib|krb|gssapi)/,
    "Use AuthType Basic with an AuthUserFile",
  ],
  [/^mdhttpproxy/, "It connects to the authority directly"],
  [
    /^wsgi(accessscript|auth\w+script|groupauthoritative)$/,
    "Check this in the application, or use Require and an AuthUserFile",
  ],
  [/^wsgitrustedprox/, "Use RemoteIPHeader, and SetEnvIf X-Forwarded-Proto https HTTPS=1"],
  [
    /^(wsgi(handler|dispatch)script|wsgipassapacherequest|<?python)/,
    "Run the application with WSGIScriptAlias",
  ],
  [
    /^<?(passenger|rails|rack)/,
    'Run the application with "passenger start" or puma, and write ProxyPass / http://127.0.0.1:3000/',
  ],
  [
    /^fastcgi/,
    'Start the FastCGI server yourself, and write SetHandler "proxy:fcgi://HOST:PORT", or PhpFpm for PHP',
  ],
  [/^<?(perl|lua|mono)/, "Run the application in a server of its own, and name that with ProxyPass"],
  [
    /^(substitute|(in|out)putsed|extfilter|charset(default|sourceenc|options)|xml2)/,
    "It sends files as they are",
  ],
  [
    /^(sec(rule|action|filter)|dos|geoip|maxmind|qs_|bandwidth)/,
    "Filter requests in a proxy in front, or with Require",
  ],
  [
    /^(chrootdir|assignuserid|ruidgid|vhost(user|group|privs))$/,
    "It serves every site as User: confine it with a container or systemd",
  ],
  [/^rpaf/, "Use RemoteIPHeader and RemoteIPInternalProxy"],
  [/^gnutls/, "Use SSLEngine, SSLCertificateFile and SSLCertificateKeyFile"],
  [/^errorheader$/, "Write Header always"],
  [/^agentlog$/, 'Write CustomLog FILE "%{User-Agent}i"'],
  [/^referer(log|ignore)$/, 'Write CustomLog FILE "%{Referer}i -> %U"'],
  [/^cookielog$/, 'Write CustomLog FILE "%{Cookie}i"'],
];

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (const [index, letter] of [...from].entries()) {
    const above = row;
    row = [index + 1];
    for (let at = 0; at < to.length; at++) {
      const [left = 0, up = 0, diagonal = 0] = [row[at], above[at + 1], above[at]];
      row.push(Math.min(left + 1, up + 1, diagonal + Number(letter !== to[at])));
    }
  }
  return row[to.length] ?? 0;
}

/** Returns the directive whose name is closest to a misspelt one, which is given in lower case. */
export function nearestDirective(name: string): string | undefined {
  let best: string | undefined;
  let least = name.length < 6 ? 3 : 4;
  for (const [known, directive] of DIRECTIVES) {
    const distance = Math.abs(known.length - name.length) < least ? editDistance(name, known) : least;
    if (distance < least && distance < name.length) [best, least] = [directive.name, distance];
  }
  return best;
}

/** Returns the error for an unknown directive, with advice or the name that was probably meant. */
export function unknownDirective(name: string): Unsupported {
  const lower = name.toLowerCase();
  const advice = UNSUPPORTED.find(([pattern]) => pattern.test(lower))?.[1];
  if (advice) return new Unsupported(`vhostd does not support ${quote(name)}`, advice);
  const guess = nearestDirective(lower);
  return new Unsupported(
    `${quote(name)} is not a directive that vhostd knows`,
    guess ? `Write ${guess}, if that is what you meant` : "vhostd -L lists those that it does",
  );
}
