// Builds what the machine is given: the Debian package, a later version of it, the npm package and the image.
import { renameSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../lib/demo.js";
import { PROJECT, writeFiles } from "../../lib/process.js";
import { nodeTree } from "./trees.js";

/** Makes `vhostd.deb`, and `upgrade.deb`, which has a higher version and another default configuration. */
export function addPackages(payload, scratch) {
  const deb = join(payload, "vhostd.deb");
  renameSync(run([process.execPath, join(PROJECT, "scripts/debian/build.js"), payload]), deb);
  const next = join(scratch, "upgrade");
  run(["dpkg-deb", "--raw-extract", deb, next]);
  run(["sed", "-i", "/^Version:/s/$/+1/", join(next, "DEBIAN/control")]);
  run(["sed", "-i", "$a# A later release.", join(next, "etc/vhostd/conf/httpd.conf")]);
  run(["dpkg-deb", "--root-owner-group", "-Znone", "--build", next, join(payload, "upgrade.deb")]);
}

/** Unpacks the npm package as `package/`. */
export function addTarball(payload, scratch) {
  const name = run(["npm", "pack", "--silent", "--pack-destination", scratch], { cwd: PROJECT });
  run(["tar", "-xzf", join(scratch, name), "-C", payload]);
}

function buildahIn(scratch) {
  const storage = ["--root", join(scratch, "images"), "--runroot", join(scratch, "run")];
  return (...args) => run(["buildah", ...storage, "--storage-driver", "vfs", ...args]);
}

/** Builds the image from the npm package, as `image.tar`. Buildah needs no engine, and the base is made here. */
export function addImage(payload, scratch) {
  const buildah = buildahIn(scratch);
  const base = buildah("from", "scratch");
  buildah("add", "--quiet", base, nodeTree(), "/");
  buildah("config", "--env", "PATH=/usr/local/bin:/usr/bin:/bin", base);
  buildah("commit", "--quiet", "--rm", base, "local-node");
  // npm in the build has to trust the same authorities as npm on this machine.
  const { NODE_EXTRA_CA_CERTS: authorities } = process.env;
  writeFiles(scratch, { npmrc: "cafile=/etc/authorities.pem\n" });
  const trust = [`${authorities}:/etc/authorities.pem:ro`, `${scratch}/npmrc:/root/.npmrc:ro`];
  buildah(
    ...["build", "--quiet", "--isolation", "chroot", "--format", "docker", "--pull-never"],
    ...(authorities ? trust.flatMap((mount) => ["--volume", mount]) : []),
    ...["--build-arg", "BASE_IMAGE=localhost/local-node", "--tag", "vhostd", join(payload, "package")],
  );
  buildah("push", "--quiet", "vhostd", `docker-archive:${join(payload, "image.tar")}:vhostd:latest`);
}

/** Builds `pause.tar`, the image whose sleeping process holds a Kubernetes pod's network open. */
export function addPauseImage(payload, scratch) {
  const buildah = buildahIn(scratch);
  const pause = buildah("from", "scratch");
  const libraries = "usr/lib/x86_64-linux-gnu";
  buildah("add", "--quiet", pause, join(nodeTree(), "usr/bin/sleep"), "/");
  buildah("add", "--quiet", pause, join(nodeTree(), libraries, "libc.so.6"), `/${libraries}/`);
  buildah("add", "--quiet", pause, join(nodeTree(), libraries, "ld-linux-x86-64.so.2"), "/lib64/");
  buildah("config", "--entrypoint", '["/sleep", "infinity"]', pause);
  buildah("commit", "--quiet", "--rm", pause, `docker-archive:${join(payload, "pause.tar")}:pause:1`);
}
