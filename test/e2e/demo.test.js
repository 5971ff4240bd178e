import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { PROJECT, start, vhostd } from "../support/command.js";
import { makeRoot, vhost, writeFiles } from "../support/root.js";

const OWN = ["assets/style.css", "favicon.ico", ".well-known/security.txt"];
const HIDDEN = [".env", ".git/config", "a/.secret/f", ".well-known/.env", ".well-known-not/f"];

test("the demo has nothing to remark on, and its pages name no port", async () => {
  expect(JSON.parse((await vhostd(["-t", "--json", "-d", PROJECT])).stdout).findings).toEqual([]);
  const pages = readdirSync(`${PROJECT}/htdocs`, { recursive: true }).filter((name) => /\.\w+$/.test(name));
  expect(pages.filter((name) => readFileSync(`${PROJECT}/htdocs/${name}`).includes("8080"))).toEqual([]);
});

test("a site added to the demo serves its own files, and no dotfile", async () => {
  const root = makeRoot();
  await vhostd(["init", root]);
  writeFiles(root, {
    "conf/sites/a.conf": vhost("127.0.0.1", "ServerName a.localhost", "DocumentRoot a"),
    ...Object.fromEntries([...OWN, ...HIDDEN].map((name) => [`a/${name}`, name])),
  });
  const server = await start(root);
  for (const name of OWN) expect((await server.get(`/${name}`, "a.localhost")).body).toBe(name);
  for (const name of [...HIDDEN, "%2eenv", "/.env", "x/../.env"])
    expect((await server.get(`/${name}`, "a.localhost")).status, name).toBe(403);
  expect((await server.get("/", "a.localhost")).body).not.toMatch(/\.env|\.git/);
  expect(JSON.parse((await vhostd(["-t", "--json", "-d", root])).stdout).findings).toEqual([]);
});
