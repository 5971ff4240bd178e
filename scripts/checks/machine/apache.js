// The switch from Debian's Apache to vhostd and back, by the commands of the manual.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { codeBlocks } from "../../lib/markdown.js";
import { PROJECT } from "../../lib/process.js";
import { installCommand } from "./debian.js";
import { checkUnit } from "./unit.js";

const BLOCKS = codeBlocks(readFileSync(join(PROJECT, "docs/apache-2.4.md"), "utf8"), "sh");
const SERVER = "get -I http://localhost/ | sed -n 's/^Server: //p'";

export async function checkSwitch(machine) {
  const { sh } = machine;
  const [there, back] = BLOCKS.filter((block) => block.includes("systemctl stop apache2"));
  await installCommand(machine);
  await sh(`echo 'export SHOP_ROOT=/var/www/shop' >> /etc/apache2/envvars
    mkdir -p /var/www/shop; echo shop > /var/www/shop/index.html
    printf '<VirtualHost *:80>\\nServerName shop.localhost\\nDocumentRoot \${SHOP_ROOT}\\n</VirtualHost>\\n' > /etc/apache2/sites-available/shop.conf
    systemctl start apache2`);
  assert.match(await sh(SERVER), /^Apache/);
  const page = await sh("get http://localhost/ | md5sum");
  const modules = (await sh("apachectl -M 2>/dev/null")).match(/\w+_module \(shared\)/g);
  const listed = await sh("vhostd --apache -M");
  for (const module of modules) assert.ok(listed.includes(` ${module.split(" ")[0]} `), module);
  assert.doesNotMatch(await sh("vhostd --apache -t"), /envvars/);
  console.log(
    "ok  --apache finds Debian's tree, reads all of its envvars, and lists the modules that apachectl does",
  );

  await sh(`npm() { echo /opt/npm; }; mkdir -p /opt/npm; ln -sfn /payload/package /opt/npm/vhostd\n${there}`);
  assert.match(await sh(SERVER), /^vhostd/);
  assert.equal(await sh("get http://localhost/ | md5sum"), page);
  assert.equal(
    await sh("a2ensite -q shop >/dev/null; systemctl reload apache2; get http://shop.localhost/"),
    "shop",
  );
  assert.match(await sh("vhostd --apache -k status"), /vhostd/);
  await sh(`await grep -q GET /var/log/apache2/access.log
    logrotate --force /etc/logrotate.d/apache2
    await sh -c 'curl http://localhost/?rotated; grep -q rotated /var/log/apache2/access.log'
    systemctl stop apache2`);
  console.log("ok  in Apache's place, vhostd serves its site, and a2ensite, reload and logrotate work");

  const site = { unit: "apache2", config: "/etc/apache2/apache2.conf", url: "http://shop.localhost/" };
  await checkUnit(machine, { name: "replace-apache2.conf", ...site });

  await sh(`systemctl start apache2\n${back}`);
  assert.match(await sh(SERVER), /^Apache/);
  assert.equal(await sh("get http://shop.localhost/; systemctl stop apache2"), "shop");
  console.log("ok  after the switch back, Apache serves again");
}
