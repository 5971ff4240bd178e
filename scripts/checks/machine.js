// Boots Debian in QEMU, and tries the Debian package, the units, the switch from Apache and back, and the image
// under Docker. Name parts to run only those. It needs root on x86-64, and Debian's qemu-system-x86, mmdebstrap,
// e2fsprogs, buildah and lintian. Nothing is installed on this machine, and the virtual one cannot reach the network.
// It needs a core to itself: on a busy host, workers miss their time limit to start.
// The part "kubernetes" runs only when it is named. It also needs socat, etcd and Kubernetes' programs in PATH.
import assert from "node:assert/strict";
import { cpSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { run } from "../lib/demo.js";
import { freePort, scratchFolder } from "../lib/process.js";
import { checkSwitch } from "./machine/apache.js";
import { checkPackage } from "./machine/debian.js";
import { checkImage } from "./machine/docker.js";
import * as kubernetes from "./machine/kubernetes.js";
import { addImage, addPackages, addPauseImage, addTarball } from "./machine/payload.js";
import { boot, connectAgent } from "./machine/qemu.js";
import { checkDeployUnit, checkProductionUnit } from "./machine/units.js";

const PARTS = {
  package: checkPackage,
  unit: checkDeployUnit,
  production: checkProductionUnit,
  apache: checkSwitch,
  docker: checkImage,
  async kubernetes(machine) {
    const cluster = await kubernetes.startControlPlane(scratchFolder(), apiPort);
    kubernetes.checkAdmission(cluster);
    await kubernetes.joinNode(machine, cluster);
    await kubernetes.checkRollout(machine, cluster);
  },
};

const named = process.argv.slice(2);
for (const name of named) assert.ok(name in PARTS, `The parts are ${Object.keys(PARTS).join(", ")}.`);
const parts = Object.keys(PARTS).filter((name) =>
  named.length > 0 ? named.includes(name) : name !== "kubernetes",
);
const hasCluster = parts.includes("kubernetes");
const apiPort = await freePort();

const scratch = scratchFolder();
const payload = join(scratch, "payload");
mkdirSync(payload);
cpSync(process.execPath, join(payload, "node"));
addTarball(payload, scratch);
addPackages(payload, scratch);
run(["lintian", "--allow-root", "--fail-on", "error", join(payload, "vhostd.deb")]);
console.log("ok  lintian finds no error in the package");
if (hasCluster || parts.includes("docker")) addImage(payload, scratch);
if (hasCluster) {
  addPauseImage(payload, scratch);
  kubernetes.addNodePrograms(payload);
}
run(["tar", "-cf", join(scratch, "payload.tar"), "-C", scratch, "payload"]);

boot(scratch, hasCluster ? kubernetes.networkTo(apiPort) : undefined);
const machine = await connectAgent(scratch);
await machine.sh("tar -xf /dev/vdb -C /");
for (const name of parts) await PARTS[name](machine);
process.exit(0);
