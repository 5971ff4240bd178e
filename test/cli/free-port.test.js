import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { curl, VHOSTD, vhostd } from "../support/command.js";
import { configure, load, makeRoot, vhost } from "../support/root.js";

const CONFIG = `Listen 127.0.0.1:0\nServerName localhost\n${vhost("127.0.0.1", "ServerName a.localhost", "DocumentRoot a")}`;

test("under the 1.2 rules names match on a free port, which a reload keeps", async () => {
  const root = makeRoot({ "conf/httpd.conf": `Workers 2\n${CONFIG}`, "a/f.txt": "a", "b/f.txt": "b" });
  onTestFinished(() => vhostd(["-d", root, "-k", "stop"]));
  const [, port] = /127\.0\.0\.1:(\d+)/.exec((await vhostd(["-d", root, "--daemon"])).stdout);
  const get = () => curl("-H", `Host: a.localhost:${port}`, `http://127.0.0.1:${port}/f.txt`);
  expect(await get()).toBe("a");
  writeFileSync(`${root}/conf/httpd.conf`, CONFIG.replace("DocumentRoot a", "DocumentRoot b"));
  expect((await vhostd(["-d", root, "-k", "graceful"])).stdout).toContain(`127.0.0.1:${port}.`);
  expect(await get()).toBe("b");
});

test("serve --port 0 prints the URL that it got", async () => {
  const child = spawn(process.execPath, [VHOSTD, "serve", makeRoot({ "index.html": "here" }), "--port", "0"]);
  onTestFinished(() => child.kill());
  const [url] = /http:\S+/.exec((await once(child.stdout, "data"))[0]);
  expect(await curl(url)).toBe("here");
});

test("explain takes the free port to be the request's", async () => {
  const root = makeRoot({ "conf/httpd.conf": CONFIG, "a/f.txt": "a" });
  const { stdout } = await vhostd([
    "explain",
    "http://a.localhost:81/f.txt",
    "--via",
    "127.0.0.1:81",
    "-d",
    root,
    "--json",
  ]);
  expect(JSON.parse(stdout)).toMatchObject({ status: 200, server: { name: "a.localhost", port: 81 } });
});

test("port 0 means the port of the Listen 0 above it, and is an error without one", async () => {
  const site = vhost("*:0", "ServerName a.test");
  const { config } = await configure(`VhostRules 2.4\nListen 0\n${site}Listen 0\n${site}`);
  expect(config.vhosts.map(({ addresses }) => addresses[0].port)).toEqual([49152, 49153]);
  expect(config.listens.map(({ port }) => port)).toEqual([49152, 49153]);
  expect((await load("Listen 80\nPort 0\n")).config).toBeUndefined();
});
