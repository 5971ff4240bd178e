// Debian's Node 20 refuses setuid and its kin. A preloaded script makes this Node do the same.
import { expect, test } from "vitest";
import { mayEnter } from "../../src/cli/serve/public-config.ts";
import { childrenOf, execute, freePort, PROJECT, siteRoot, start, vhostd } from "../support/command.js";

const REFUSE = `for (const name of ["setuid", "setgid", "seteuid", "setegid", "initgroups"])
  process[name] = () => { throw Object.assign(new Error(name + "() disabled."), { code: "ERR_INVALID_STATE" }); };`;
const canRun = process.getuid() === 0 && [PROJECT, process.execPath].every((path) => mayEnter(65534, path));

test.runIf(canRun)(
  "where Node cannot change its user, workers start as User, and -X says why it cannot",
  async () => {
    const root = siteRoot("Workers 1\nUser nobody\n", { "refuse.cjs": REFUSE });
    const env = { NODE_OPTIONS: `--require ${root}/refuse.cjs` };
    const server = await start(root, [], { env });
    expect((await server.get("/f.txt")).body).toBe("main");
    const [worker] = await childrenOf(server.child.pid);
    expect((await execute("ps", ["-o", "user=", "-p", worker])).stdout.trim()).toBe("nobody");
    expect(await vhostd(["-d", root, "-X"], { env: { ...env, PORT: await freePort() } })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("leave out -X"),
    });
  },
);
