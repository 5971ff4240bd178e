// The disk changes between a check and its use.
import { chmodSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire, syncBuiltinESMExports } from "node:module";
import { expect, onTestFinished, test, vi } from "vitest";
import { clock } from "../../../src/base/clock.ts";
import { IS_ROOT, makeRoot, writeFiles } from "../../support/root.js";
import { moment, serveSite } from "../../support/server.js";
import { openSite } from "../../support/site.js";

const fs = createRequire(import.meta.url)("node:fs");

/** Runs `change` just before the server's first call of a function of `node:fs` on a path that ends so. */
function before(name, ending, change) {
  const original = fs[name];
  const restore = () => {
    fs[name] = original;
    syncBuiltinESMExports();
  };
  const done = vi.fn(change);
  fs[name] = (path, ...rest) => {
    if (`${path}`.endsWith(ending)) {
      restore();
      done();
    }
    return original(path, ...rest);
  };
  syncBuiltinESMExports();
  onTestFinished(restore);
  return done;
}

function swapForLink(path, target) {
  renameSync(path, `${path}.away`);
  symlinkSync(target, path);
}

const SECRETS = { "outside/f": "secret", "outside/hidden-name": "" };

test.each([
  ["the file", "openSync", "/d/f", "d/f", "outside/f"],
  ["a folder on its path", "openSync", "/d/f", "d", "outside"],
  ["a folder on its path, before the file is looked at", "lstatSync", "/d/f", "d", "outside"],
])(
  "under Options None, swapping %s for a link never serves the target",
  async (_, call, path, swapped, target) => {
    const server = await serveSite(
      "Options None\nAllowOverride None",
      { "d/f": "plain" },
      { files: SECRETS },
    );
    const swap = before(call, path, () =>
      swapForLink(`${server.root}/htdocs/${swapped}`, `${server.root}/${target}`),
    );
    expect(await server.get(path)).toMatchObject({
      status: 403,
      body: expect.not.stringContaining("secret"),
    });
    expect(swap).toHaveBeenCalled();
  },
);

test("nor does it list the target", async () => {
  const server = await serveSite(
    "Options Indexes",
    { "a/d/f": "" },
    { files: { "outside/d/hidden-name": "" } },
  );
  const swap = before("openSync", "/a/d", () =>
    swapForLink(`${server.root}/htdocs/a`, `${server.root}/outside`),
  );
  expect(await server.get("/a/d/")).toMatchObject({
    status: 403,
    body: expect.not.stringContaining("hidden-name"),
  });
  expect(swap).toHaveBeenCalled();
});

/** A site whose moment does not end, so that whatever it remembers is still in use. */
async function frozenSite(files) {
  const root = makeRoot(files);
  const ask = await openSite("DocumentRoot current", { root });
  await moment();
  const tick = vi.spyOn(clock, "tick").mockImplementation(() => undefined);
  onTestFinished(() => tick.mockRestore());
  expect(ask("/f").served).toBeDefined();
  return { root, ask };
}

const GUARDED = { ".htaccess": "<Files new>\ndeny from all\n</Files>", new: "secret", f: "" };
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));

test("a root that is repointed never gives its new file under the old rules", async () => {
  const { root, ask } = await frozenSite({ "one/f": "", current: { link: "one" }, ...under("two", GUARDED) });
  symlinkSync("two", `${root}/next`);
  renameSync(`${root}/next`, `${root}/current`);
  expect([403, 404]).toContain(ask("/new").refusal.status);
});

test("nor does a root that another folder is moved over", async () => {
  const { root, ask } = await frozenSite({ "current/f": "", ...under("two", GUARDED) });
  renameSync(`${root}/current`, `${root}/old`);
  renameSync(`${root}/two`, `${root}/current`);
  expect(ask("/new").refusal.status).toBe(403);
});

test("nor a folder that gains a .htaccess and then a file", async () => {
  const { root, ask } = await frozenSite({ "current/f": "" });
  writeFiles(root, under("current", GUARDED));
  expect(ask("/new").refusal.status).toBe(403);
});

test("a large file that is replaced by a folder gets 301 at once", async () => {
  const server = await serveSite("", { big: Buffer.alloc(2 ** 20 + 1) });
  const replace = before("openSync", "/big", () => {
    rmSync(`${server.root}/htdocs/big`);
    mkdirSync(`${server.root}/htdocs/big`);
  });
  expect(await server.status("/big")).toBe(301);
  expect(replace).toHaveBeenCalled();
});

test("a large file that is copied over while it is sent ends before its last byte", async () => {
  const size = 32 * 2 ** 20;
  const server = await serveSite("", { big: Buffer.alloc(size, "a") });
  const client = await server.connect();
  await client.send("GET /big HTTP/1.1\r\nHost: main.test\r\n\r\n");
  await client.fill(1000);
  writeFileSync(`${server.root}/htdocs/big`, Buffer.alloc(size, "b"), { flag: "r+" });
  await client.fill(size + 1000).catch(() => undefined);
  expect(client.buffer.length - client.buffer.indexOf("\r\n\r\n") - 4).toBeLessThan(size);
});

test("one that another is renamed over arrives whole", async () => {
  const size = 32 * 2 ** 20;
  const server = await serveSite("", { big: Buffer.alloc(size, "a"), next: Buffer.alloc(size, "b") });
  const client = await server.connect();
  await client.send("GET /big HTTP/1.1\r\nHost: main.test\r\n\r\n");
  await client.fill(1000);
  renameSync(`${server.root}/htdocs/next`, `${server.root}/htdocs/big`);
  expect((await client.answer()).bytes.equals(Buffer.alloc(size, "a"))).toBe(true);
});

test.each([0, 1])("a modification time of %i is no validator", async (time) => {
  const server = await serveSite("", { f: "0123456789" });
  fs.utimesSync(`${server.root}/htdocs/f`, time, time);
  const date = new Date(time * 1000).toUTCString();
  expect(await server.status("/f", { "if-modified-since": date })).toBe(200);
  expect(await server.status("/f", { "if-range": date, range: "bytes=0-1" })).toBe(200);
  const { headers } = await server.get("/f");
  expect(headers["last-modified"]).toBeUndefined();
  expect(await server.status("/f", { "if-none-match": headers.etag })).toBe(304);
});

test.each(["@ROOT@//homes/./*/www", "@ROOT@/other/../homes/*/www"])(
  "<Directory> sees UserDir %s in its one spelling",
  async (place) => {
    const lines = `UserDir ${place}\n<Directory homes/ann/www>\ndeny from all\n</Directory>`;
    const server = await serveSite(
      lines,
      {},
      { files: { "homes/ann/www/f": "", "homes/bob/www/f": "", "other/f": "" } },
    );
    expect([await server.status("/~ann/f"), await server.status("/~bob/f")]).toEqual([403, 200]);
  },
);

test.skipIf(IS_ROOT)("the error log names the folder that may not be entered", async () => {
  const server = await serveSite("", { "shut/d/f": "" });
  chmodSync(`${server.root}/htdocs/shut`, 0);
  expect(await server.status("/shut/d/f")).toBe(403);
  chmodSync(`${server.root}/htdocs/shut`, 0o755);
  expect(server.log()).toContain(`may not enter ${server.root}/htdocs/shut/`);
});

test("a new link to an old file is not found under the old rules either", async () => {
  const { root, ask } = await frozenSite({ "current/f": "", old: "secret" });
  writeFiles(root, { "current/.htaccess": GUARDED[".htaccess"], "current/new": { link: "../old" } });
  expect(ask("/new").refusal.status).toBe(403);
});

test("a link to its own folder is followed 40 times, and no more", async () => {
  const server = await serveSite("", { l: { link: "." }, f: "", ".htaccess": "Header add X y" });
  const statuses = [];
  for (const times of [40, 41, 4000]) statuses.push(await server.status(`${"/l".repeat(times)}/f`));
  expect(statuses).toEqual([200, 403, 403]);
});
