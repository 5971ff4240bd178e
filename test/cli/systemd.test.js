import { chmodSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { freePort, siteRoot, start, vhostd } from "../support/command.js";

/** Makes a server root whose stand-in for systemd-notify records its call, and whether the server answered then. */
function underSystemd(lines, files) {
  const root = siteRoot(lines, {
    "bin/systemd-notify": `#!/bin/sh
      echo "$NOTIFY_SOCKET $* $(curl -s --noproxy '*' http://127.0.0.1:$PORT/f.txt)" > "$(dirname "$0")/../told"`,
    ...files,
  });
  chmodSync(`${root}/bin/systemd-notify`, 0o755);
  return { root, env: { NOTIFY_SOCKET: "/notify", PATH: `${root}/bin:${process.env.PATH}` } };
}

test("systemd is told once the server answers, and a crash then exits with 70", async () => {
  const { root, env } = underSystemd("", {
    "crash.cjs": 'process.on("SIGUSR2", () => { throw new Error(); });',
  });
  const server = await start(root, ["-X"], { env: { ...env, NODE_OPTIONS: `--require ${root}/crash.cjs` } });
  await expect.poll(() => server.read("told")).toBe("/notify --ready --status=Serving requests main\n");
  server.child.kill("SIGUSR2");
  expect(await server.ended).toBe(70);
});

test("a failed start gives systemd its error, and exits with 1", async () => {
  const { root, env } = underSystemd("Nonsense\n");
  expect((await vhostd(["-d", root], { env: { ...env, PORT: await freePort() } })).status).toBe(1);
  expect(readFileSync(`${root}/told`, "utf8")).toMatch(/^\/notify --status=\S+httpd.conf:4: .*Nonsense/);
});
