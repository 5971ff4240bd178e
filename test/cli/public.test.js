// The configurations that `serve --domain` and `init --production` write. None is started, so no authority is called.
import { readFileSync, statSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { readArguments } from "../../src/cli/arguments.ts";
import { initProduction } from "../../src/cli/production/init.ts";
import { serveFolder } from "../../src/cli/serve/serve-folder.ts";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { configure, makeRoot, writeFiles } from "../support/root.js";
import { serve } from "../support/server.js";

const DOMAINS = "--domain a.test --domain b.test --agree-tos --acme https://127.0.0.1:1/dir";

/** What the command prints. */
async function run(line) {
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const { command, operand, flags } = readArguments(line.trim().split(" "));
  await (command === "init" ? initProduction : serveFolder)(operand, flags);
  return write.mock.calls
    .splice(0)
    .map(([text]) => text)
    .join("");
}

const warnings = (loaded) =>
  diagnose(loaded)
    .filter(({ severity }) => severity !== "note")
    .map(({ code, message }) => ({ code, message }));

test.each([
  "",
  "--spa",
  "--sites",
  "--php 127.0.0.1:9000 --spa",
  "--proxy 3000",
  "--port 8443 --http-port 8080",
])(
  "serve --domain %s stands for a configuration with no warning, and a certificate for each name",
  async (flags) => {
    const root = makeRoot({
      [flags.includes("--php") ? "index.php" : "index.html"]: "",
      "a.test/f": "",
      "b.test/f": "",
    });
    const loaded = await configure(
      await run(`serve ${root} ${DOMAINS} --state ${root}/state --print ${flags}`),
    );
    expect(warnings(loaded)).toEqual([]);
    const secure = loaded.config.vhosts.map(({ settings }) => settings).filter(({ tls }) => tls);
    const expected = (name) => ({
      protocols: ["h2", "http/1.1"],
      tls: {
        managedDomain: { names: [name], challenges: ["http-01", "tls-alpn-01"], requireHttps: "permanent" },
      },
    });
    expect(secure).toMatchObject([expected("a.test"), expected("b.test")]);
    expect(loaded.config.acme.storeDir).toBe(`${root}/state`);
  },
);

test.each([
  ["serve --domain a.test", "Add --agree-tos"],
  ["serve --domain https://a.test --agree-tos", "is not a full domain name"],
  [`serve ${DOMAINS} --email nobody`, "--email takes an email address"],
  [`serve ${DOMAINS} --cert a --key b`, "--cert does not go with it"],
  [`serve ${DOMAINS} --port 80`, "--http-port must differ"],
  ["serve --state here", "--state goes only with --domain"],
])("%s is wrong usage", async (line, message) => {
  await expect(run(`${line} --print`)).rejects.toThrow(message);
});

test("init --production is fit for the public, and a site is one line", async () => {
  const root = makeRoot();
  expect(await run(`init ${root} --production`)).toContain(
    `${root}/conf/vhostd.service /etc/systemd/system/`,
  );
  expect(warnings(await configure(undefined, { root }))).toEqual([]);
  expect(statSync(`${root}/conf/catch-all.pem`).mode & 0o077).toBe(0);

  writeFiles(root, { "conf/sites/a.conf": "Use Site a.test", "htdocs/a.test/f.txt": "a" });
  expect(warnings(await configure(undefined, { root }))).toMatchObject([{ code: "acme-not-ordered" }]);
  const server = await serve(undefined, { root });
  expect((await server.get("/f.txt", { host: "a.test" })).headers.location).toBe("https://a.test/f.txt");
  expect(await server.status("/a.test/f.txt", { host: "other.test" })).toBe(404);
  expect(
    await server.status("/a.test/f.txt", { to: "127.0.0.1:443", host: "other.test", tls: "other.test" }),
  ).toBe(404);
});

test("init --production overwrites nothing, and leaves a server root of another kind alone", async () => {
  const root = makeRoot();
  await run(`init ${root} --production ${DOMAINS}`);
  expect(warnings(await configure(undefined, { root }))).toEqual([]);
  expect(await run(`init ${root} --production`)).toContain(`Kept ${root}/conf/httpd.conf`);
  expect(readFileSync(`${root}/conf/httpd.conf`, "utf8")).toContain("Use Site b.test");
  await expect(run(`init ${makeRoot({ "conf/httpd.conf": "Port 80" })} --production`)).rejects.toThrow(
    "Name a new folder",
  );
});
