// Checks deploy/: the unit with systemd-analyze, the manifests against Kubernetes' schemas, and the
// configuration inside them with vhostd -t.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { certificateFiles } from "../../test/support/certificates.js";
import { run } from "../lib/demo.js";
import { findProgram, PROJECT, scratchFolder, VHOSTD } from "../lib/process.js";

const scratch = scratchFolder();

// It only warns of a key that it does not know, so silence is the test.
function verify(unit) {
  const { error, status, stderr } = spawnSync("systemd-analyze", ["verify", unit], { encoding: "utf8" });
  assert.deepEqual([error, status, stderr?.match(/.*vhostd.*/g)], [undefined, 0, null]);
}

verify(join(PROJECT, "deploy/vhostd.service"));
cpSync(join(PROJECT, "deploy/vhostd.service"), join(scratch, "vhostd.service"));
cpSync(join(PROJECT, "deploy/root-keys.conf"), join(scratch, "vhostd.service.d/root-keys.conf"));
verify(join(scratch, "vhostd.service"));
writeFileSync(join(scratch, "apache2.service"), "[Service]\nType=forking\nExecStart=/bin/true\n");
cpSync(join(PROJECT, "deploy/replace-apache2.conf"), join(scratch, "apache2.service.d/vhostd.conf"));
verify(join(scratch, "apache2.service"));
console.log(
  "ok  systemd-analyze accepts the unit, alone and with root-keys.conf, and the drop-in for Apache's",
);

for (const name of ["plain", `a b's "100%" $HOME [x]`]) {
  const root = join(scratch, name);
  run([process.execPath, VHOSTD, "init", root, "--production"]);
  run([process.execPath, VHOSTD, "-d", root, "-t", "--strict"]);
  verify(join(root, "conf/vhostd.service"));
  writeFileSync(join(root, "logs/access.log"), "");
  const args = ["-d", "-s", join(scratch, "state"), join(root, "conf/vhostd.logrotate")];
  const { status, stderr } = spawnSync(findProgram("logrotate"), args, { encoding: "utf8" });
  assert.deepEqual([status, stderr.match(/^error.*/gm)], [0, null]);
  assert.ok(stderr.includes(`considering log ${root}/logs/access.log`), stderr);
}
console.log("ok  systemd-analyze and logrotate accept what init --production writes");

// The schemas are large, so they are fetched here and not for everybody who runs npm ci.
writeFileSync(join(scratch, "package.json"), "{}");
run(["npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", "kubernetes-models@4.5.1", "yaml@2"], {
  cwd: scratch,
});
const require = createRequire(join(scratch, "package.json"));

function validate(manifest) {
  const Model = require(`kubernetes-models/${manifest.apiVersion}`)[manifest.kind];
  new Model(manifest).validate();
}

const documents = require("yaml").parseAllDocuments(
  readFileSync(join(PROJECT, "deploy/kubernetes.yaml"), "utf8"),
);
const manifests = Object.fromEntries(documents.map((document) => [document.get("kind"), document.toJS()]));
for (const manifest of Object.values(manifests)) validate(manifest);
assert.throws(() =>
  validate({ ...manifests.Deployment, spec: { ...manifests.Deployment.spec, replicas: "three" } }),
);
console.log(`ok  the schemas accept the ${Object.keys(manifests).join(", ")}`);

const vhostd = (...args) => run([process.execPath, VHOSTD, "-d", scratch, "-f", "httpd.conf", ...args]);
writeFileSync(join(scratch, "httpd.conf"), manifests.ConfigMap.data["httpd.conf"]);
cpSync(join(PROJECT, "htdocs"), join(scratch, "htdocs"), { recursive: true });
vhostd("-t", "--strict");

mkdirSync(join(scratch, "tls"));
for (const [name, text] of Object.entries(certificateFiles({ "tls/tls": ["alpha.example", "beta.example"] })))
  writeFileSync(join(scratch, name), text);
vhostd("-t", "--strict");
const { location } = JSON.parse(
  vhostd("explain", "https://beta.example/vhostd-demo", "--via", "127.0.0.1:8443", "--json"),
);
assert.equal(location, "https://beta.example/vhostd-demo/");
console.log("ok  vhostd -t --strict accepts the ConfigMap, without the Secret and with it");

const compose = require("yaml").parse(readFileSync(join(PROJECT, "deploy/compose.yaml"), "utf8"));
const [web, pool] = [compose.services.vhostd, compose.services.php].map(
  ({ volumes }) => volumes[0].split(":")[1],
);
mkdirSync(join(scratch, "site"));
writeFileSync(join(scratch, "site/index.php"), "");
writeFileSync(
  join(scratch, "httpd.conf"),
  compose.configs.httpd.content.replaceAll(web, join(scratch, "site")),
);
vhostd("-t", "--strict");
const [{ address, script }] = JSON.parse(vhostd("explain", "http://localhost:8080/", "--json")).proxy
  .backends;
assert.deepEqual([address, script, pool], ["php:9000", join(scratch, "site/index.php"), web]);
console.log("ok  the Compose file's configuration sends / to the pool, which has the site at the same path");
