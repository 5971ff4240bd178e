// The Debian systems that the check runs on: the virtual machine's disk, and a base for the container image.
// Each takes minutes to make, so it is cached under a name that changes with its recipe.
import { createHash } from "node:crypto";
import { cpSync, existsSync, mkdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { run } from "../../lib/demo.js";
import { findProgram, writeFiles } from "../../lib/process.js";

const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "vhostd-machine");
/** The first Debian whose own Node is new enough for the package. */
const SUITE = "trixie";

const PACKAGES = [
  "systemd-sysv dbus udev kmod linux-image-cloud-amd64 initramfs-tools",
  "nodejs logrotate curl procps iproute2 openssl wrk",
  "apache2 php-fpm uwsgi-plugin-python3",
  "docker.io docker-cli docker-compose iptables apparmor containernetworking-plugins conntrack",
].flatMap((line) => line.split(" "));

/** The agent runs each line that comes from the host as a script, and answers with its status and output. */
const AGENT = `#!/bin/bash
exec 3<>/dev/virtio-ports/check
while read -r script <&3; do
    bash -ec "$(base64 -d <<<"$script")" </dev/null >/run/check.out 2>&1 3>&-
    echo "$? $(base64 -w0 /run/check.out)" >&3
done
`;

const FILES = {
  "etc/hostname": "machine\n",
  "etc/hosts": "127.0.0.1 localhost machine\n::1 localhost\n",
  "etc/resolv.conf": "",
  // Emulation is slow, and slower still on a busy host.
  "etc/systemd/system.conf.d/slow.conf": "[Manager]\nDefaultTimeoutStartSec=15min\n",
  "usr/local/lib/check-agent": AGENT,
  "etc/systemd/system/check.service": `[Service]
ExecStart=/bin/bash /usr/local/lib/check-agent
Environment=HOME=/root
Restart=always
RestartSec=3
KillMode=process
[Install]
WantedBy=multi-user.target
`,
};

/** Each part of the check starts the services that it needs. */
const DISABLED = ["apache2", "php8.4-fpm", "docker", "docker.socket", "containerd"];
const MASKED = ["apt-daily", "apt-daily-upgrade", "logrotate", "phpsessionclean", "dpkg-db-backup", "fstrim"];

/** Returns the folder that `make` fills, which is made only if the cache lacks it. */
function cached(name, recipe, make) {
  const hash = createHash("sha256").update(JSON.stringify(recipe)).digest("hex").slice(0, 12);
  const folder = join(CACHE, `${name}-${hash}`);
  if (existsSync(folder)) return folder;
  const unfinished = `${folder}.part`;
  rmSync(unfinished, { recursive: true, force: true });
  mkdirSync(unfinished, { recursive: true });
  make(unfinished);
  renameSync(unfinished, folder);
  return folder;
}

function bootstrap(tree, variant, packages) {
  const options = ["--quiet", `--variant=${variant}`, `--include=${packages}`, "--dpkgopt=force-unsafe-io"];
  run(["mmdebstrap", ...options, SUITE, tree]);
}

/** Returns a folder that holds `disk`, `kernel` and `initrd`. */
export function machineFiles() {
  return cached("machine", [SUITE, PACKAGES, FILES, DISABLED, MASKED], (folder) => {
    const tree = join(folder, "tree");
    bootstrap(tree, "apt", PACKAGES);
    writeFiles(tree, FILES);
    const systemctl = (...words) => run(["chroot", tree, "systemctl", "--quiet", ...words]);
    systemctl("enable", "check");
    systemctl("disable", ...DISABLED);
    systemctl("mask", ...MASKED.map((name) => `${name}.timer`));
    cpSync(join(tree, "vmlinuz"), join(folder, "kernel"), { dereference: true });
    cpSync(join(tree, "initrd.img"), join(folder, "initrd"), { dereference: true });
    run([findProgram("mke2fs"), "-q", "-t", "ext4", "-d", tree, join(folder, "disk"), "8G"]);
    rmSync(tree, { recursive: true });
  });
}

/** Returns a tree like that of Node's own slim image: a small Debian, with this Node and npm in /usr/local. */
export function nodeTree() {
  const folder = cached("node", [SUITE, process.version], (folder) => {
    const tree = join(folder, "tree");
    bootstrap(tree, "essential", ["libstdc++6", "libatomic1"]);
    cpSync(process.execPath, join(tree, "usr/local/bin/node"));
    const npm = dirname(dirname(realpathSync(findProgram("npm"))));
    run(["mkdir", "-p", join(tree, "usr/local/lib/node_modules")]);
    run(["cp", "-a", npm, join(tree, "usr/local/lib/node_modules/npm")]);
    run(["ln", "-s", "../lib/node_modules/npm/bin/npm-cli.js", join(tree, "usr/local/bin/npm")]);
  });
  return join(folder, "tree");
}
