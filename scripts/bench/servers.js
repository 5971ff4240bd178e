// How each server is set up. `setup` has the folder, the port, and what the case asks for.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { findProgram, PROJECT, VHOSTD } from "../lib/process.js";

function saved({ folder, port }, text) {
  const file = join(folder, `${port}.conf`);
  writeFileSync(file, text);
  return file;
}

function vhostd(setup) {
  const { folder, port, log, vhosts = 1, workers } = setup;
  const vhost = (_, index) => `<VirtualHost 127.0.0.1>
ServerName site${index + 1}.test
ServerAlias *.site${index + 1}.test
DocumentRoot www
</VirtualHost>`;
  const file = saved(
    setup,
    `Listen 127.0.0.1:${port}
Port ${port}
ServerName localhost
DocumentRoot empty
MaxKeepAliveRequests 0
MaxClients 20000
${log ? `CustomLog ${log} combined` : ""}
${workers ? `Workers ${workers}` : ""}
${Array.from({ length: vhosts }, vhost).join("\n")}`,
  );
  return [process.execPath, VHOSTD, "-d", folder, "-f", file, ...(workers ? [] : ["-X"])];
}

function nginx(setup) {
  const { folder, port, log } = setup;
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder}/tmp;`,
  );
  const file = saved(
    setup,
    `daemon off; worker_processes 1; worker_rlimit_nofile 16384; pid ${folder}/${port}.pid;
events { worker_connections 4096; }
http {
  types { text/plain txt; }
  sendfile on; tcp_nopush on; log_not_found off;
  open_file_cache max=10000 inactive=60s; open_file_cache_errors on;
  keepalive_requests 1000000000;
  access_log ${log ? `${log} combined buffer=64k flush=1s` : "off"};
  ${temporary.join(" ")}
  server { listen 127.0.0.1:${port} backlog=4096; root ${folder}/empty; }
  server { listen 127.0.0.1:${port}; server_name site1.test *.site1.test; root ${folder}/www; }
}`,
  );
  return [findProgram("nginx"), "-e", "stderr", "-p", folder, "-c", file];
}

function apache(setup) {
  const { folder, port, log } = setup;
  const load = (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`;
  const file = saved(
    setup,
    `${["mpm_event", "authz_core", "mime"].map(load).join("\n")}
ServerRoot ${folder}
PidFile ${port}.pid
ErrorLog ${port}.errors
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
BufferedLogs On
${log ? `CustomLog ${log} "%h %l %u %t \\"%r\\" %>s %b \\"%{Referer}i\\" \\"%{User-Agent}i\\""` : ""}
<Directory />
AllowOverride None
</Directory>
<VirtualHost *>
DocumentRoot empty
</VirtualHost>
<VirtualHost *>
ServerName site1.test
ServerAlias *.site1.test
DocumentRoot www
</VirtualHost>`,
  );
  return [findProgram("apache2"), "-DFOREGROUND", "-f", file];
}

function caddy(setup) {
  const { folder, port, log } = setup;
  const file = saved(
    setup,
    `{
  admin off
  auto_https off
}
http://site1.test:${port}, http://*.site1.test:${port} {
  bind 127.0.0.1
  root * ${folder}/www
  file_server
  ${log ? `log {\n output file ${log}\n }` : ""}
}`,
  );
  const home = [`XDG_CONFIG_HOME=${folder}/tmp`, `XDG_DATA_HOME=${folder}/tmp`];
  return ["env", ...home, findProgram("caddy"), "run", "--adapter", "caddyfile", "--config", file];
}

function bareLoop({ folder, port, path, closes }) {
  return [
    process.execPath,
    join(PROJECT, "scripts/bench/bare-loop.js"),
    port,
    join(folder, "www", path),
    ...(closes ? ["closes"] : []),
  ];
}

export const SERVERS = {
  vhostd: { command: vhostd },
  nginx: { command: nginx, program: "nginx", versionFlag: "-v", debianPackage: "nginx-light" },
  Apache: { command: apache, program: "apache2", versionFlag: "-v", debianPackage: "apache2-bin" },
  Caddy: { command: caddy, program: "caddy", versionFlag: "version", debianPackage: "caddy" },
  "bare loop": { command: bareLoop },
};

export function isInstalled(name) {
  return !SERVERS[name].program || findProgram(SERVERS[name].program) !== undefined;
}

export function peerVersion(name) {
  const { stdout, stderr } = spawnSync(findProgram(SERVERS[name].program), [SERVERS[name].versionFlag]);
  return `${name} ${/\d+\.\d+\.\d+/.exec(`${stdout}${stderr}`)?.[0]}`;
}
