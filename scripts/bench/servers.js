// How each server is set up. `setup` has the folder, the port, and what the case asks for.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { PHP_FPM, phpFpmCommand } from "../lib/php-fpm.js";
import { findProgram, PROJECT } from "../lib/process.js";
import { TLS_SUITE } from "./check.js";
import { MANY_FILES } from "./files.js";

function saved({ folder, port }, text) {
  const file = join(folder, `${port}.conf`);
  writeFileSync(file, text);
  return file;
}

/** Returns how many files nginx may keep open: all, if the system's limit on descriptors allows. */
function mostOpenFiles() {
  return Math.min(
    MANY_FILES + 100,
    Number(/^Max open files +\S+ +(\d+)/m.exec(readFileSync("/proc/self/limits", "utf8"))?.[1] ?? 1e6) - 1000,
  );
}

export const vhostdCommand = (checkout) => [process.execPath, join(checkout, "dist/cli/main.js")];

/** How many processes a pool of PHP-FPM has. */
const PHP_CHILDREN = 4;

const when = (condition, text) => (condition ? text : "");

/** These conditions read the name, the query, the address and a header. The second chain's `<Else>` is taken. */
const IFS = `<If "%{HTTP_HOST} == 'old.test'">
Redirect permanent / http://new.test/
</If>
<If "%{QUERY_STRING} =~ /(^|&)v=/">
Header set Cache-Control immutable
</If>
<Else>
Header set Cache-Control no-cache
</Else>
<If "!-R '127.0.0.0/8' || %{HTTP_USER_AGENT} -strcmatch '*robot*'">
Require all denied
</If>
`;

/** Returns the lines that vhostd and Apache share. */
function siteLines(setup) {
  const { folder, root, hasIfs, hasIncludes, hasOwnPool, gzip, isTls, fallsBack, backend, backendPort } =
    setup;
  const tls = `SSLEngine on
SSLCertificateFile site.crt
SSLCertificateKeyFile site.key
SSLCipherSuite TLSv1.3 ${TLS_SUITE}
SSLSessionTickets off
`;
  return [
    `DocumentRoot ${root}\n`,
    when(gzip, "AddOutputFilterByType DEFLATE text/html\n"),
    when(isTls, tls),
    when(hasIfs, IFS),
    when(setup.hasCgi, `ScriptAlias /cgi-bin/ ${folder}/cgi-bin/\n`),
    when(hasIncludes, "Options +Includes\nAddType text/html .shtml\nAddOutputFilter INCLUDES .shtml\n"),
    when(backend === "http", `ProxyPass / http://127.0.0.1:${backendPort}/\n`),
    when(
      backend === "php" && !hasOwnPool,
      `<FilesMatch \\.php$>\nSetHandler "proxy:unix:${folder}/php.sock|fcgi://localhost"\n</FilesMatch>\n`,
    ),
    when(fallsBack, `<Directory ${folder}/${root}>\nAllowOverride All\n</Directory>\n`),
  ].join("");
}

function vhostd(setup) {
  const {
    folder,
    port,
    log,
    vhosts,
    rules,
    isHttp2,
    hasOwnPool,
    keepsConnections,
    checkout = PROJECT,
  } = setup;
  const vhost = (_, index) => `<VirtualHost 127.0.0.1:${port}>
ServerName site${index + 1}.test
ServerAlias *.site${index + 1}.test
${siteLines(setup)}</VirtualHost>`;
  const file = saved(
    setup,
    `${when(rules, `VhostRules ${rules}`)}
Listen 127.0.0.1:${port}
Port ${port}
ServerName localhost
DocumentRoot empty
MaxKeepAliveRequests 0
MaxClients 20000
${when(log, `CustomLog ${log} combined`)}
${when(isHttp2, "Protocols h2 http/1.1")}
${when(hasOwnPool, `PhpFpm auto\nPhpFpmMaxChildren ${PHP_CHILDREN}`)}
${when(keepsConnections, "php_admin_value disable_functions fastcgi_finish_request")}
<Location /server-status>
SetHandler server-status
</Location>
${Array.from({ length: vhosts }, vhost).join("\n")}`,
  );
  return [...vhostdCommand(checkout), "-d", folder, "-f", file, "-X"];
}

/** This sends the headers that vhostd sends by default. */
const NGINX_PROXY = `location / {
  proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection "";
  proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
  proxy_set_header X-Forwarded-Host $http_host; proxy_set_header X-Forwarded-Server $server_name;
}`;

/** This follows Debian's snippet. Kept connections would each hold one of the pool's processes. */
const nginxPhp = ({ folder }) => `location ~ \\.php$ {
  try_files $uri =404; include /etc/nginx/fastcgi.conf; fastcgi_pass unix:${folder}/php.sock;
}`;

function nginx(setup) {
  const { folder, root, port, log, gzip, isTls, fallsBack, backend, backendPort, sendfile, isHttp2 } = setup;
  const openFiles = setup.keepsAllOpen ? mostOpenFiles() : 10_000;
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder}/tmp;`,
  );
  const tls = `ssl_certificate ${folder}/site.crt; ssl_certificate_key ${folder}/site.key;
  ssl_protocols TLSv1.3; ssl_conf_command Ciphersuites ${TLS_SUITE}; ssl_session_tickets off;`;
  const file = saved(
    setup,
    `daemon off; worker_processes 1; worker_rlimit_nofile ${openFiles + 1000}; pid ${folder}/${port}.pid;
events { worker_connections 4096; }
http {
  types { text/plain txt; text/html html shtml; image/png png; }
  ${when(sendfile, "sendfile on; tcp_nopush on;")} log_not_found off;
  open_file_cache max=${openFiles} inactive=60s; open_file_cache_errors on;
  keepalive_requests 1000000000;
  access_log ${log ? `${log} combined buffer=64k flush=1s` : "off"};
  ${when(gzip === "static", "gzip_static on;")}
  ${when(isTls, tls)}
  ${temporary.join(" ")}
  ${when(backend === "http", `upstream app { server 127.0.0.1:${backendPort}; keepalive 128; keepalive_requests 1000000000; }`)}
  server { listen 127.0.0.1:${port} backlog=4096 ${when(isTls, "ssl")} ${when(isHttp2, "http2")}; root ${folder}/${setup.isBackend ? root : "empty"}; }
  server {
    listen 127.0.0.1:${port}; server_name site1.test *.site1.test; root ${folder}/${root};
    ${when(fallsBack, `location / { try_files $uri $uri/ /index.${backend === "php" ? "php$is_args$args" : "html"}; }`)}
    ${when(backend === "php", nginxPhp(setup))}
    ${when(setup.hasIncludes, "location ~ \\.shtml$ { ssi on; }")}
    ${when(backend === "http", NGINX_PROXY)}
  }
}`,
  );
  return [findProgram("nginx"), "-e", "stderr", "-p", folder, "-c", file];
}

const COMBINED = String.raw`%h %l %u %t \"%r\" %>s %b \"%{Referer}i\" \"%{User-Agent}i\"`;

function apache(setup) {
  const { folder, port, log, isTls, isHttp2, fallsBack, backend } = setup;
  const modules = ["mpm_event", "authz_core", "mime"];
  if (isTls) modules.push("ssl");
  if (isHttp2) modules.push("http2");
  if (fallsBack) modules.push("rewrite");
  if (setup.hasCgi) modules.push("alias", "cgid");
  if (backend === "http") modules.push("proxy", "proxy_http");
  if (backend === "php") modules.push("proxy", "proxy_fcgi");
  const load = (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`;
  const file = saved(
    setup,
    `${modules.map(load).join("\n")}
ServerRoot ${folder}
PidFile ${port}.pid
ErrorLog ${port}.errors
${when(setup.hasCgi, `ScriptSock ${folder}/tmp/cgid.sock`)}
User nobody
Group nogroup
ServerName localhost
Listen 127.0.0.1:${port}
ListenBacklog 4096
StartServers 1
ServerLimit 1
ThreadLimit 128
ThreadsPerChild 128
MaxRequestWorkers 128
MaxKeepAliveRequests 0
EnableSendfile On
TypesConfig /dev/null
AddType text/plain txt
AddType text/html html
AddType image/png png
${when(log, `CustomLog ${log} "${COMBINED}"`)}
${when(isHttp2, "Protocols h2 http/1.1")}
<Directory />
AllowOverride None
</Directory>
<VirtualHost *>
ServerName site1.test
ServerAlias *.site1.test
${siteLines(setup)}</VirtualHost>`,
  );
  return [findProgram("apache2"), "-DFOREGROUND", "-f", file];
}

function caddy(setup) {
  const { folder, root, port, log, isTls, backend, backendPort } = setup;
  const scheme = isTls ? "https" : "http";
  const proxy = `reverse_proxy 127.0.0.1:${backendPort} {
    transport http {
      keepalive_idle_conns_per_host 128
    }
  }`;
  const file = saved(
    setup,
    `{
  admin off
  auto_https off
}
${scheme}://site1.test:${port}, ${scheme}://*.site1.test:${port} {
  ${when(isTls, `tls ${folder}/site.crt ${folder}/site.key`)}
  bind 127.0.0.1
  root * ${folder}/${root}
  ${when(log, `log {\n    output file ${log}\n  }`)}
  ${when(backend === "php", `php_fastcgi unix/${folder}/php.sock`)}
  ${backend === "http" ? proxy : "file_server"}
}`,
  );
  const home = [`XDG_CONFIG_HOME=${folder}/tmp`, `XDG_DATA_HOME=${folder}/tmp`];
  return ["env", ...home, findProgram("caddy"), "run", "--adapter", "caddyfile", "--config", file];
}

export const SERVERS = {
  vhostd: { command: vhostd },
  nginx: { command: nginx, program: "nginx", versionFlag: "-v", debianPackage: "nginx-light" },
  Apache: { command: apache, program: "apache2", versionFlag: "-v", debianPackage: "apache2-bin" },
  Caddy: { command: caddy, program: "caddy", versionFlag: "version", debianPackage: "caddy" },
};

/** These are what a case's `backend` may name. All its entrants share one, which has wrk's core. */
export const BACKENDS = {
  http: { ...SERVERS.nginx, command: (setup) => nginx({ ...setup, isBackend: true }) },
  php: {
    program: basename(PHP_FPM ?? "php-fpm"),
    debianPackage: "php-fpm",
    // It reads the system's `php.ini`, as a pool of `PhpFpm auto` does.
    command: ({ folder, port }) =>
      phpFpmCommand(folder, port, { children: PHP_CHILDREN }).filter((word) => word !== "-n"),
  },
};

export function peerVersion(name) {
  const { stdout, stderr } = spawnSync(findProgram(SERVERS[name].program), [SERVERS[name].versionFlag]);
  return `${name} ${/\d+\.\d+\.\d+/.exec(`${stdout}${stderr}`)?.[0]}`;
}
