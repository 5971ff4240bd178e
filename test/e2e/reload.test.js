import { readdirSync, readlinkSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { basic, RawClient } from "../support/client.js";
import { childrenOf, PREAMBLE, siteRoot, start, vhostd } from "../support/command.js";
import { count, ready, reload } from "../support/daemon.js";
import { makeRoot, vhost, writeFiles } from "../support/root.js";

const FAKE_DNS = new URL("../support/fake-dns.js", import.meta.url);

describe("while the resolver is down", () => {
  const RECORDS = { "a.test": "127.0.0.1", "main.test": "127.0.0.1", "127.0.0.2": "two.test" };

  async function withResolver(lines, records = RECORDS) {
    const root = siteRoot(lines, { "a/f.txt": "a", dns: JSON.stringify(records) });
    return ready(root, ["-X"], { env: { NODE_OPTIONS: `--import ${FAKE_DNS}`, FAKE_DNS: `${root}/dns` } });
  }

  test.each([
    ["a.test", vhost("a.test", "ServerName a.test", "DocumentRoot a")],
    ["main.test", `ServerName main.test\n${vhost("127.0.0.1", "ServerName a.test", "DocumentRoot a")}`],
    ["127.0.0.2", vhost("127.0.0.2") + vhost("127.0.0.1", "ServerName a.test", "DocumentRoot a")],
  ])("a reload that needs %s fails, until the resolver says that there is none", async (name, lines) => {
    const server = await withResolver(lines);
    rmSync(`${server.root}/dns`);
    await reload(server);
    expect(server.stderr).toContain(`The resolver did not reply for ${name}.`);
    expect([(await server.get("/f.txt", "a.test")).body, count(server.stderr, "Reloaded.")]).toEqual([
      "a",
      0,
    ]);
    writeFiles(server.root, { dns: "{}" });
    await reload(server);
    expect(count(server.stderr, "Reloaded.")).toBe(1);
  });

  test("a name that was missing already holds up no reload", async () => {
    const server = await withResolver(vhost("gone.test", "ServerName gone.test"));
    rmSync(`${server.root}/dns`);
    await reload(server);
    expect(count(server.stderr, "Reloaded.")).toBe(1);
  });
});

describe.each([
  ["with workers", []],
  ["under -X", ["-X"]],
])("%s", (_, args) => {
  test("passwords, reloads and new workers outlive the folder that the server was started in", async () => {
    const lines = "AuthType Basic\nAuthName x\nAuthUserFile users\nrequire valid-user\n";
    const root = siteRoot(`Workers 1\n${lines}`, {
      users: "ann:{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M=",
      hosts: "",
    });
    const folder = makeRoot();
    const hosts = `../${root.split("/").at(-1)}/hosts`;
    const server = await ready(root, [...args, "--hosts", hosts], {
      wrapper: ["sh", "-c", 'cd "$0" && exec "$@"', folder],
    });
    rmSync(folder, { recursive: true });
    const status = async () =>
      (await (await RawClient.open(server.port)).get("/f.txt", basic("ann", "test"))).status;
    expect(await status()).toBe(200);
    await reload(server, `${PREAMBLE}Workers 2\n${lines}`);
    expect([count(server.stderr, "Reloaded."), await status(), await status()]).toEqual([1, 200, 200]);
  });

  test.runIf(process.platform === "linux")(
    "a reload that fails keeps none of the logs that it opened",
    async () => {
      const [server, other] = [await ready(siteRoot("Workers 1"), args), await start(siteRoot())];
      const { pid } = server.child;
      const children = await childrenOf(pid);
      const opened = `${PREAMBLE}Workers 1\nTransferLog new.log\nTransferLog "|cat >/dev/null"\n`;
      for (const fault of ["TransferLog none/log", "PidFile none/pid", `Listen ${other.port}`])
        await reload(server, opened + fault);
      expect(count(server.stderr, "The reload failed")).toBe(3);
      await expect.poll(() => childrenOf(pid)).toEqual(children);
      const files = readdirSync(`/proc/${pid}/fd`).map((name) => readlinkSync(`/proc/${pid}/fd/${name}`));
      expect(files.filter((file) => file.startsWith(server.root))).toEqual([]);
    },
  );
});

test.each([
  ["Nonsense", /httpd\.conf:7: .*Nonsense/],
  ["TransferLog none/log", /httpd\.conf:7: Cannot open the log .*none\/log/],
])("-k graceful prints the error in %s and exits 1, and the logs are reopened", async (line, error) => {
  const lines = "PidFile pid\nTransferLog access\nLogFormat %U\n";
  const server = await ready(siteRoot(lines), ["-X"]);
  rmSync(`${server.root}/access`);
  writeFiles(server.root, { "conf/httpd.conf": PREAMBLE + lines + line });
  expect(await vhostd(["-d", server.root, "-k", "graceful"], { env: { PORT: server.port } })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(error),
  });
  await expect.poll(() => server.stderr).toContain("The reload failed");
  await server.get("/after");
  await expect.poll(() => server.read("access")).toBe("/after\n");
});
