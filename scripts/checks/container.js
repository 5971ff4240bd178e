// Builds the image, runs it with a read-only root, fetches the demo, checks its user and health check,
// and stops it with TERM. BASE_IMAGE names a local base image to build on, and then nothing is pulled.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { assertDemo, run } from "../lib/demo.js";
import { family, freePort, PROJECT } from "../lib/process.js";

const IMAGE = "vhostd-check";
const NAME = `vhostd-check-${process.pid}`;
const { BASE_IMAGE } = process.env;
const publicPort = await freePort();

/** Docker and Podman take the same words. */
function withEngine(engine) {
  const options = [
    "--rm",
    "--read-only",
    "--name",
    NAME,
    "-p",
    `127.0.0.1:${publicPort}:8080`,
    "-e",
    `PUBLIC_PORT=${publicPort}`,
  ];
  return {
    port: publicPort,
    command: [engine, "run", ...options, IMAGE],
    inside: (...command) => run([engine, "exec", NAME, ...command]),
    terminate: () => run([engine, "kill", "--signal", "TERM", NAME]),
    cleanUp: () => spawnSync(engine, ["rm", "--force", NAME]),
  };
}

/** Buildah builds but does not run, so unshare does: as PID 1, on this machine's port 8080. It needs root. */
function withBuildah() {
  run(["buildah", "from", "--pull-never", "--name", NAME, IMAGE]);
  const root = run(["buildah", "mount", NAME]);
  const { User, WorkingDir, Entrypoint } = JSON.parse(run(["buildah", "inspect", "--type", "image", IMAGE]))
    .Docker.config;
  const [uid, gid] = User.split(":");
  const identity = ["--root", root, "--wd", WorkingDir, "--setuid", uid, "--setgid", gid];
  const environment = ["env", "-i", "PATH=/usr/local/bin:/usr/bin:/bin", `PUBLIC_PORT=${publicPort}`];
  const mounts = 'mount --bind -o ro "$0" "$0" && mount --rbind /dev "$0/dev" && exec "$@"';
  const isolated = [
    "unshare",
    "--pid",
    "--fork",
    "--kill-child",
    "--mount-proc",
    ...identity,
    ...environment,
  ];
  const first = (child) => family(child.pid)[1];
  return {
    port: 8080,
    command: ["unshare", "--mount", "sh", "-c", mounts, root, ...isolated, ...Entrypoint],
    inside: (...command) =>
      run(["nsenter", "-t", first(container), "-m", "-p", "-r", "-w", "-S", uid, "-G", gid, ...command]),
    terminate: () => process.kill(first(container), "SIGTERM"),
    cleanUp() {
      container.kill("SIGKILL");
      spawnSync("buildah", ["rm", NAME]);
    },
  };
}

const tool = ["docker", "podman", "buildah"].find((name) => spawnSync(name, ["info"]).status === 0);
if (!tool) {
  console.error("No container engine can be reached: install or start Docker, Podman or Buildah.");
  process.exit(1);
}

// The OCI format has no HEALTHCHECK.
const format = tool === "docker" ? [] : ["--format", "docker", ...(BASE_IMAGE ? ["--pull-never"] : [])];
const base = BASE_IMAGE ? ["--build-arg", `BASE_IMAGE=${BASE_IMAGE}`] : [];
run([tool, "build", ...format, ...base, "--tag", IMAGE, PROJECT]);
console.log(`ok  built with ${tool}`);

const runner = tool === "buildah" ? withBuildah() : withEngine(tool);
const container = spawn(runner.command[0], runner.command.slice(1), { stdio: ["ignore", "pipe", "inherit"] });
process.on("exit", runner.cleanUp);
const ended = once(container, "close");
let output = "";
container.stdout.on("data", (text) => {
  output += text;
});
for (let tries = 0; !output.includes("is listening"); tries++) {
  assert.ok(tries < 300 && container.exitCode === null, `The container did not start: ${output}`);
  await delay(100);
}

await assertDemo(runner.port, publicPort);
console.log(`ok  served the three demo sites, to clients that name port ${publicPort}`);

assert.match(runner.inside("cat", "/proc/1/status"), /^Name:\tvhostd[\s\S]*^Uid:\t[1-9]/m);
assert.match(runner.inside("cat", "/proc/1/mounts"), /^\S+ \/ \S+ ro\b/m);
console.log("ok  runs as PID 1, not as root, on a read-only root");

runner.inside(
  ...JSON.parse(/^HEALTHCHECK .*CMD (.*)$/m.exec(readFileSync(`${PROJECT}/Dockerfile`, "utf8"))[1]),
);
console.log("ok  the health check passes");

runner.terminate();
assert.equal((await ended)[0], 0);
assert.match(output, /"GET \/ HTTP\/1\.1" 200/);
console.log("ok  logged to standard output, and exited 0 on TERM");
