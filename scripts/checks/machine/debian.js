// The Debian package: installed beside Apache, upgraded, removed and purged.
import assert from "node:assert/strict";
import { checkApplications } from "./applications.js";
import { checkUnit } from "./unit.js";

const CONFIG = "/etc/vhostd/conf/httpd.conf";
const URL = "http://localhost:8080/";

export async function checkPackage(machine) {
  const { sh, attempt } = machine;
  await sh("systemctl start apache2; dpkg -i /payload/vhostd.deb");
  assert.match(await sh(`get ${URL}`), /vhostd is running/);
  assert.match(await sh("systemctl restart apache2; get -I http://localhost/"), /^Server: Apache/m);
  assert.equal(await sh("systemctl stop apache2; systemctl is-enabled vhostd"), "enabled");
  assert.match(await sh("vhostd -d /etc/vhostd -t --strict"), /Syntax OK/);
  assert.match(await sh("zcat /usr/share/man/man1/vhostd.1.gz"), /^\.TH VHOSTD 1/);
  assert.equal(await sh("ps -o user= -p $(pgrep -of '^vhostd worker')"), "www-data");
  console.log("ok  the package: serves its default site once installed, and leaves port 80 to Apache");

  await sh(`await grep -q GET /var/log/vhostd/access.log
    logrotate --force /etc/logrotate.d/vhostd
    await test -e /var/log/vhostd/access.log
    await sh -c 'curl ${URL}?rotated; grep -q rotated /var/log/vhostd/access.log'
    test -s /var/log/vhostd/access.log.1
    systemctl stop vhostd`);
  console.log("ok  the package: logrotate makes the server open a new log");

  await checkUnit(machine, { name: "the package", config: CONFIG, url: URL });
  await checkApplications(machine, { name: "the package", config: CONFIG });

  const kept = `grep -q Edited ${CONFIG}; test -s /var/lib/vhostd/key.pem; grep -q mine /var/www/vhostd/index.html`;
  const before = await sh(`echo 'Header set Edited yes' >> ${CONFIG}
    echo key > /var/lib/vhostd/key.pem
    echo mine > /var/www/vhostd/index.html
    systemctl start vhostd; cat /run/vhostd/vhostd.pid`);
  await sh(`dpkg --force-confdef -i /payload/upgrade.deb; ${kept}`);
  assert.match(await sh(`get -i ${URL}`), /^Edited: yes.*mine/ms);
  assert.notEqual(await sh("cat /run/vhostd/vhostd.pid"), before);
  await sh(`dpkg --remove vhostd; ${kept}`);
  assert.notEqual((await attempt(`get ${URL}`)).status, 0);
  await sh(
    "dpkg --purge vhostd; test -s /var/lib/vhostd/key.pem; test ! -e /etc/vhostd; rm -r /var/lib/vhostd /var/www/vhostd",
  );
  console.log(
    "ok  the package: an upgrade and a removal keep the configuration, and even a purge the certificates",
  );
}

/** Installs the command for the other parts, which bring their own units. They use the host's Node, which starts faster. */
export function installCommand({ sh }) {
  return sh(`[ -e /usr/bin/vhostd ] && exit
    dpkg-deb --fsys-tarfile /payload/vhostd.deb | tar -x -C / ./usr/bin/vhostd ./usr/lib/vhostd ./usr/share/vhostd
    sed -i '1s,.*,#!/payload/node,' /usr/lib/vhostd/dist/cli/main.js`);
}
