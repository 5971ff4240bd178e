// deploy/vhostd.service, alone and with root-keys.conf, and the unit that `vhostd init --production` writes.
import assert from "node:assert/strict";
import { checkApplications } from "./applications.js";
import { installCommand } from "./debian.js";
import { checkUnit } from "./unit.js";

const WORKER_USERS = "ps -o user:20= -p $(pgrep -d, -f '^vhostd worker') | sort -u";

function uninstall({ sh }) {
  return sh(`systemctl disable --now vhostd
    rm -rf /etc/systemd/system/vhostd.service* /etc/logrotate.d/vhostd /srv/* /var/{lib,log}/{,private/}vhostd
    systemctl daemon-reload`);
}

export async function checkDeployUnit(machine) {
  const { sh } = machine;
  const site = { config: "/srv/vhostd/conf/httpd.conf", url: "http://alpha.localhost/hello.txt" };
  await installCommand(machine);
  await sh(
    "vhostd init /srv/vhostd; cp /payload/package/deploy/vhostd.service /etc/systemd/system/; systemctl daemon-reload",
  );
  await checkUnit(machine, { name: "deploy/vhostd.service", ...site });
  await checkApplications(machine, { name: "deploy/vhostd.service", ...site });

  await sh(`cd /srv/vhostd
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem
    chmod 600 key.pem
    cat >> ${site.config} <<'END'
User www-data
Listen 443
<VirtualHost _default_:443>
  SSLEngine on
  SSLCertificateFile cert.pem
  SSLCertificateKeyFile key.pem
</VirtualHost>
END
    install -D -m 644 /payload/package/deploy/root-keys.conf /etc/systemd/system/vhostd.service.d/root-keys.conf
    systemctl daemon-reload; systemctl start vhostd; systemctl reload vhostd
    get --cacert cert.pem https://localhost/hello.txt`);
  assert.equal(await sh(WORKER_USERS), "www-data");
  console.log("ok  root-keys.conf: the server reads a key that only root may, and serves as User");
  await uninstall(machine);
}

export async function checkProductionUnit(machine) {
  const { sh } = machine;
  await installCommand(machine);
  const printed = await sh(`vhostd init /srv/www --production
    mkdir /srv/www/htdocs/plain; echo plain > /srv/www/htdocs/plain/index.html
    printf '<VirtualHost *:80>\\nServerName plain.localhost\\nDocumentRoot htdocs/plain\\n</VirtualHost>\\n' > /srv/www/conf/sites/plain.conf`);
  await sh(printed.match(/^ {2}\S.*/gm).join("\n"));
  assert.equal(await sh(WORKER_USERS), "www-data");
  await sh("systemctl stop vhostd");
  const site = { config: "/srv/www/conf/httpd.conf", url: "http://plain.localhost/" };
  await checkUnit(machine, { name: "init --production", ...site });
  await checkApplications(machine, { name: "init --production", ...site });
  await uninstall(machine);
}
