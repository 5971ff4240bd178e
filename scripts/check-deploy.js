// Checks deploy/: the unit with systemd-analyze, the manifests against Kubernetes' schemas, and the
// configuration inside them with vhostd -t.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { run } from "./lib/demo.js";
import { PROJECT, scratchFolder, VHOSTD } from "./lib/process.js";

// It only warns of a key that it does not know, so silence is the test.
const verified = spawnSync("systemd-analyze", ["verify", join(PROJECT, "deploy/vhostd.service")], {
  encoding: "utf8",
});
assert.deepEqual(
  [verified.error, verified.status, verified.stderr?.match(/.*vhostd.*/g)],
  [undefined, 0, null],
);
console.log("ok  systemd-analyze accepts the unit");

// The schemas are large, so they are fetched here and not for everybody who runs npm ci.
const scratch = scratchFolder();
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

writeFileSync(join(scratch, "httpd.conf"), manifests.ConfigMap.data["httpd.conf"]);
run([process.execPath, VHOSTD, "-t", "--strict", "-d", PROJECT, "-f", join(scratch, "httpd.conf")]);
console.log("ok  vhostd -t --strict accepts the ConfigMap");
