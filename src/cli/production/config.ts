// Writes the configuration for `vhostd init --production`. Its paths are relative to the server root.
import { accountLines, type DomainFlags } from "../serve/domains.ts";
import { COMPRESSION, configText, NO_DOTFILES, section, UTF_8 } from "../serve/lines.ts";

export const CATCH_ALL = { name: "unknown.invalid", file: "conf/catch-all.pem" };
export const PID_FILE = "logs/httpd.pid";
export const SITE_MACRO = "<Macro Site $name>";

function vhosts(name: string, secure: readonly string[], plain: readonly string[] = []): string[] {
  return [
    ...section("VirtualHost", "*:80", [`ServerName ${name}`, ...plain]),
    ...section("VirtualHost", "*:443", [`ServerName ${name}`, ...secure]),
  ];
}

export function productionConfig(domains: DomainFlags, user: string): string {
  const root = "DocumentRoot htdocs/$name";
  const notFound = "Redirect 404 /";
  return configText([
    ["Listen 80", "Listen 443", "Protocols h2 http/1.1", "ServerName localhost", "DocumentRoot htdocs"],
    ["# Root binds the ports and keeps the keys. Requests are served as this user.", `User ${user}`],
    [
      `PidFile ${PID_FILE}`,
      "ErrorLog logs/error.log",
      String.raw`CustomLog logs/access.log "%v:%p %h %l %u %t \"%r\" %>s %O \"%{Referer}i\" \"%{User-Agent}i\""`,
    ],
    [
      "# Nothing outside htdocs/ is served, and no folder is listed.",
      ...section("Directory", "/", ["Options FollowSymLinks", "AllowOverride None", "Require all denied"]),
      ...section("Directory", "htdocs", ["Require all granted"]),
    ],
    NO_DOTFILES,
    [...UTF_8, ...COMPRESSION],
    [
      "# Certificates are got and renewed by ACME, and kept in md/. Plain requests are sent on to HTTPS.",
      ...accountLines(domains),
      ...(domains.email ? [] : ["#MDContactEmail you@example.org"]),
      ...(domains.isAgreed
        ? []
        : [
            "# Nothing is ordered until you accept the authority's terms:",
            "#MDCertificateAgreement accepted",
          ]),
      "MDRequireHttps permanent",
    ],
    [
      "# These come first, so they get every name that no site has. Their certificate is self-signed.",
      ...vhosts(CATCH_ALL.name, [`SSLCertificateFile ${CATCH_ALL.file}`, notFound], [notFound]),
    ],
    section("Macro", "Site $name", ["MDomain $name", ...vhosts("$name", [root], [root])]),
    [
      "# A site with HTTPS is a folder, htdocs/NAME, and one line: here, or in a file under conf/sites/.",
      ...(domains.names.length > 0
        ? domains.names.map((name) => `Use Site ${name}`)
        : ["#Use Site example.org"]),
      "IncludeOptional conf/sites/*.conf",
    ],
  ]);
}
