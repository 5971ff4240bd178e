import { renameSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { clock } from "../../../src/base/clock.ts";
import { PreparedScript } from "../../../src/site/cache/prepared-script.ts";
import { fakePool } from "../../support/fastcgi.js";
import { section, vhost } from "../../support/root.js";
import { moment, serveSite } from "../../support/server.js";

const FRONT_CONTROLLER = `RewriteEngine On
RewriteCond %{REQUEST_FILENAME} !-f
RewriteRule ^ index.php [L,E=ROUTE:%{REQUEST_URI}]
`;

/** Serves a site whose cache window never ends, so that whatever is wrongly kept is sure to be used again. */
async function site(lines, htaccess = FRONT_CONTROLLER) {
  const pool = await fakePool();
  const text = `PhpFpm ${pool.address}\n${section("Directory @ROOT@/htdocs", "AllowOverride All")}${lines}`;
  const documents = { "index.php": "", ".htaccess": htaccess };
  const server = await serveSite(text, documents, { rules: "2.4" });
  await moment();
  const tick = vi.spyOn(clock, "tick").mockImplementation(() => undefined);
  const restore = vi.spyOn(PreparedScript.prototype, "restore");
  onTestFinished(() => [tick, restore].map((spy) => spy.mockRestore()));
  const ask = async (path, options) => {
    const response = await server.get(path, options);
    const { REMOTE_PORT, UNIQUE_ID, REDIRECT_UNIQUE_ID, ...variables } = pool.requests.pop()?.variables ?? {};
    return { ...response, variables };
  };
  return { ...server, ask, restore };
}

test.each(["/a%20b?q", "/", "/index.php/info"])(
  "%s gets the same variables without the phases",
  async (path) => {
    const { ask, restore } = await site(
      "DirectoryIndex index.php\nSetEnv MODE live\nRequestHeader set X-Set 1",
    );
    const first = await ask(path);
    expect(first.variables).toMatchObject({ MODE: "live", HTTP_X_SET: "1" });
    for (let turn = 0; turn < 2; turn++) expect((await ask(path)).variables).toEqual(first.variables);
    expect(restore).toHaveBeenCalledTimes(2);
  },
);

test("each client's script gets that client's query, headers, address and server", async () => {
  const { ask, restore } = await site(
    ["a", "b"].map((name) => vhost("*:80", `ServerName ${name}.test`)).join(""),
  );
  await ask("/route?first", { host: "a.test", cookie: "first", "x-first": "1" });
  const { variables } = await ask("/route?second", { host: "b.test", cookie: "second", from: "127.0.0.2" });
  expect(restore).toHaveBeenCalledOnce();
  expect(variables).toMatchObject({ QUERY_STRING: "second", REDIRECT_QUERY_STRING: "second" });
  expect(variables).toMatchObject({ HTTP_COOKIE: "second", REMOTE_ADDR: "127.0.0.2", SERVER_NAME: "b.test" });
  expect(JSON.stringify(variables)).not.toMatch(/first/i);
});

test("a guard still judges each client", async () => {
  const { ask } = await site(section("Files index.php", "Require ip 127.0.0.1"));
  for (let turn = 0; turn < 2; turn++) {
    expect((await ask("/route")).status).toBe(200);
    expect((await ask("/route", { from: "127.0.0.2" })).status).toBe(403);
  }
});

test("what a header rule adds to one response stays out of the next", async () => {
  const { ask } = await site(`Header set X-A 1 "expr=%{QUERY_STRING} == 'a' && %{HTTP:X-Key} == '1'"`);
  for (let turn = 0; turn < 2; turn++) {
    expect((await ask("/route?a", { "x-key": 1 })).headers.vary).toBe("X-Key");
    expect((await ask("/route?b")).headers.vary).toBeUndefined();
  }
});

test("the flag CO sets its cookie in every response", async () => {
  const { ask } = await site("", FRONT_CONTROLLER.replace("[L,", "[L,CO=seen:1:main.test,"));
  for (let turn = 0; turn < 2; turn++)
    expect(`${(await ask("/route")).headers["set-cookie"]}`).toContain("seen=1");
});

test("a new script never runs under rules older than itself", async () => {
  const { ask, root } = await site("");
  expect((await ask("/index.php")).status).toBe(200);
  writeFileSync(`${root}/htdocs/.htaccess`, "Require all denied");
  writeFileSync(`${root}/new.php`, "");
  renameSync(`${root}/new.php`, `${root}/htdocs/index.php`);
  expect((await ask("/index.php")).status).toBe(403);
});
