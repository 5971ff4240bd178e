// Boots the virtual machine, and runs shell scripts in it as root. Unless it is given one, it has no network.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as delay } from "node:timers/promises";
import { machineFiles } from "./trees.js";

/**
 * Each script may call `get URL`, and `await COMMAND`, which repeats a command for up to five minutes until it succeeds.
 * Its pauses are long, since frequent tries would take the one slow processor from what is being waited for.
 */
const PRELUDE = `set -o pipefail
await() { local end=$((SECONDS + 300)); while ((SECONDS < end)); do "$@" >/dev/null 2>&1 && return; sleep 15; done; echo "never succeeded: $*"; return 1; }
get() { curl -sS --fail-with-body --max-time 300 "$@"; }
`;

/** Starts QEMU, with `folder/payload.tar` as the second disk. Nothing that the machine writes is kept. */
export function boot(folder, network = ["-nic", "none"]) {
  const files = machineFiles();
  const args = [
    ["-accel", "tcg", "-cpu", "Nehalem", "-smp", "1", "-m", "4G", "-display", "none", "-no-reboot"],
    ["-kernel", join(files, "kernel"), "-initrd", join(files, "initrd")],
    // Compiling Debian's AppArmor profiles takes minutes, and Docker loads its own.
    ["-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off panic=1 systemd.mask=apparmor.service"],
    ["-drive", `file=${join(files, "disk")},format=raw,if=virtio,snapshot=on`],
    ["-drive", `file=${join(folder, "payload.tar")},format=raw,if=virtio,readonly=on`],
    ["-serial", `file:${join(folder, "console.log")}`],
    ["-chardev", `socket,id=check,path=${join(folder, "agent.sock")},server=on,wait=off`],
    ["-device", "virtio-serial", "-device", "virtserialport,chardev=check,name=check"],
    network,
  ];
  const qemu = spawn("qemu-system-x86_64", args.flat(), { stdio: ["ignore", "inherit", "inherit"] });
  process.on("exit", () => qemu.kill());
  return qemu;
}

/** Connects to the agent in the machine. The first script is answered once the machine has booted. */
export async function connectAgent(folder) {
  const path = join(folder, "agent.sock");
  for (let tries = 0; !existsSync(path) && tries < 600; tries++) await delay(100);
  const socket = connect(path);
  await once(socket, "connect");
  const answers = createInterface({ input: socket })[Symbol.asyncIterator]();

  /** Runs a script, which stops at its first failing command, and returns its status and output. */
  async function attempt(script) {
    socket.write(`${Buffer.from(PRELUDE + script).toString("base64")}\n`);
    const { value, done } = await answers.next();
    assert.ok(!done, "The machine has stopped.");
    const [status, output] = value.split(" ");
    return { status: Number(status), output: Buffer.from(output, "base64").toString().trim() };
  }

  /** Runs a script that must succeed, and returns its output. */
  async function sh(script) {
    const { status, output } = await attempt(script);
    if (status === 0) return output;
    const journal = await attempt("journalctl --no-pager -n 40");
    assert.fail(`${script}\n-- exited with ${status}:\n${output}\n-- the journal ends:\n${journal.output}`);
  }

  return { sh, attempt, close: () => socket.destroy() };
}
