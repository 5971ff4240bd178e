import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { RawClient } from "../support/client.js";
import { curl, siteRoot, start } from "../support/command.js";
import { vhost } from "../support/root.js";

const BIG = randomBytes(3 * 2 ** 20);
const site = (name) => vhost("127.0.0.1", `ServerName ${name}.test`, `DocumentRoot ${name}`);
const startSites = () =>
  start(
    siteRoot(site("a") + site("b"), {
      "a/f.txt": "a",
      "b/f.txt": "b",
      "htdocs/big": BIG,
      "htdocs/d/index.html": "d",
    }),
  );

test("two Host names down one keep-alive connection get two sites", async () => {
  const { port, stop } = await startSites();
  const client = await RawClient.open(port);
  for (const name of ["a", "b", "a"])
    expect((await client.get("/f.txt", { host: `${name}.test:${port}` })).body).toBe(name);
  expect(await stop()).toBe(0);
});

test("curl keeps one connection across two names", async () => {
  const { port } = await startSites();
  const ask = (name) => [
    "-H",
    `Host: ${name}.test:${port}`,
    "-w",
    " %{num_connects};",
    `http://127.0.0.1:${port}/f.txt`,
  ];
  expect(await curl(...ask("a"), "--next", "--noproxy", "*", ...ask("b"))).toBe("a 1;b 0;");
});

test("curl --resolve, --request-target and --http1.0", async () => {
  const { port } = await startSites();
  const here = `http://127.0.0.1:${port}/f.txt`;
  expect(await curl("--resolve", `b.test:${port}:127.0.0.1`, `http://b.test:${port}/f.txt`)).toBe("b");
  expect(
    await curl("--request-target", `http://localhost:${port}/f.txt`, "-H", `Host: b.test:${port}`, here),
  ).toBe("main");
  expect(await curl("--http1.0", "-i", "-H", `Host: a.test:${port}`, here)).toMatch(
    /Connection: close\r\n\r\na$/,
  );
});

test("curl -C - resumes a download", async () => {
  const { port, root } = await startSites();
  writeFileSync(`${root}/part`, BIG.subarray(0, 1_234_567));
  expect(
    await curl("-C", "-", "-o", `${root}/part`, "-w", "%{http_code}", `http://localhost:${port}/big`),
  ).toBe("206");
  expect(readFileSync(`${root}/part`).equals(BIG)).toBe(true);
});

test("fetch follows a redirect, revalidates, and reads a large file", async () => {
  const url = `http://localhost:${(await startSites()).port}`;
  const page = await fetch(`${url}/d`);
  expect([page.url, await page.text()]).toEqual([`${url}/d/`, "d"]);
  expect((await fetch(page.url, { headers: { "if-none-match": page.headers.get("etag") } })).status).toBe(
    304,
  );
  expect(Buffer.from(await (await fetch(`${url}/big`)).arrayBuffer()).equals(BIG)).toBe(true);
});
