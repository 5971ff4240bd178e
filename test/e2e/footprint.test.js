// A feature that a configuration does not use is not loaded.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT } from "../support/command.js";
import { ready } from "../support/daemon.js";
import { makeRoot } from "../support/root.js";

const PINO = JSON.parse(readFileSync(join(PROJECT, "node_modules/pino/package.json"), "utf8"));
const ALLOWED = ["ip-address", "pino", ...Object.keys(PINO.dependencies).map((name) => name.split("/")[0])];

const REPORTER = `process.on("exit", () => {
  const loaded = { builtIn: process.moduleLoadList, files: Object.keys(require.cache) };
  require("node:fs").writeFileSync(__dirname + "/reports/" + process.pid, JSON.stringify(loaded));
});`;

test("the demo's processes load no TLS, HTTP/2 or compression, and no library but ip-address and pino", async () => {
  const folder = makeRoot({});
  mkdirSync(join(folder, "reports"));
  writeFileSync(join(folder, "reporter.cjs"), REPORTER);
  const server = await ready(PROJECT, [], { env: { NODE_OPTIONS: `-r ${join(folder, "reporter.cjs")}` } });
  expect((await server.get("/")).status).toBe(200);
  await server.stop();

  const reports = readdirSync(join(folder, "reports"));
  expect(reports.length).toBeGreaterThan(1);
  for (const name of reports) {
    const { builtIn, files } = JSON.parse(readFileSync(join(folder, "reports", name), "utf8"));
    expect(builtIn).toContain("NativeModule net");
    expect(builtIn.filter((line) => /^NativeModule (tls|http[s2]?|zlib)$/.test(line))).toEqual([]);
    const libraries = files.flatMap((file) => /.*node_modules\/([^/]+)/.exec(file)?.[1] ?? []);
    expect(libraries).toContain("ip-address");
    expect(libraries.filter((library) => !ALLOWED.includes(library))).toEqual([]);
  }
});

test.each(["cli/main.js", "daemon/worker-main.js"])(
  "%s is ASCII, or its text would take twice the memory",
  (name) => {
    expect(readFileSync(join(PROJECT, "dist", name), "utf8").match(/\P{ASCII}.{0,40}/gu)).toBeNull();
  },
);
