import { execFileSync } from "node:child_process";
import { chmodSync, renameSync, rmSync, symlinkSync, truncateSync, utimesSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { requestText } from "../../support/client.js";
import { IS_ROOT, writeFiles } from "../../support/root.js";
import { moment, serveSite } from "../../support/server.js";

const MIB = 2 ** 20;
const SIZES = [100, 2 * MIB];

test.each(SIZES)(
  "a file of %i bytes rewritten with the same size and time has new bytes and a new ETag",
  async (size) => {
    const server = await serveSite("", { f: "a".repeat(size) });
    await moment();
    const before = await server.get("/f");
    writeFiles(server.root, { "htdocs/f": "b".repeat(size) });
    await moment();
    const after = await server.get("/f", { "if-none-match": before.headers.etag });
    expect(after.body === "b".repeat(size)).toBe(true);
    expect(after.headers["last-modified"]).toBe(before.headers["last-modified"]);
    expect(after.headers.etag).not.toBe(before.headers.etag);
  },
);

test("the same bytes give the same ETag on another replica, up to 1 MiB", async () => {
  const [one, other] = [
    await serveSite("", { f: "a".repeat(MIB) }),
    await serveSite("", { f: "a".repeat(MIB) }),
  ];
  utimesSync(`${other.root}/htdocs/f`, 5, 5);
  expect((await one.get("/f")).headers.etag).toBe((await other.get("/f")).headers.etag);
});

test.each(SIZES)(
  "a file of %i bytes that is replaced by rename, again and again, is never torn",
  async (size) => {
    const versions = ["a".repeat(size), "b".repeat(size + 50)];
    const server = await serveSite("MaxKeepAliveRequests 0", { f: versions[0] });
    const seen = [];
    const isEnough = () => seen.length > 50 && new Set(seen).size > 1;
    const replace = async () => {
      for (let round = 0; !isEnough(); round++) {
        await writeFile(`${server.root}/next`, versions[round % 2]);
        await rename(`${server.root}/next`, `${server.root}/htdocs/f`);
      }
    };
    const replacing = replace();
    const client = await server.connect();
    while (!isEnough()) seen.push(versions.indexOf((await client.get("/f")).body));
    await replacing;
    expect(new Set(seen)).toEqual(new Set([0, 1]));
  },
);

test("a file that appears, and one that is removed, show within 100 ms", async () => {
  const server = await serveSite("", { old: "" });
  expect([await server.status("/old"), await server.status("/new")]).toEqual([200, 404]);
  renameSync(`${server.root}/htdocs/old`, `${server.root}/htdocs/new`);
  await moment();
  expect([await server.status("/old"), await server.status("/new")]).toEqual([404, 200]);
});

test("a document root that is a symlink and is repointed serves the new tree", async () => {
  const server = await serveSite(
    "DocumentRoot current",
    {},
    { files: { "v1/f": "1", "v2/f": "2", current: { link: "v1" } } },
  );
  expect((await server.get("/f")).body).toBe("1");
  rmSync(`${server.root}/current`);
  symlinkSync("v2", `${server.root}/current`);
  await moment();
  expect((await server.get("/f")).body).toBe("2");
});

test("a modification time with a fraction still gives 304, with the validators and no body headers", async () => {
  const server = await serveSite("Header set Cache-Control max-age=5", { f: "x" });
  utimesSync(`${server.root}/htdocs/f`, 1000.75, 1000.75);
  const { headers } = await server.get("/f");
  const again = await server.get("/f", { "if-modified-since": headers["last-modified"] });
  expect(again).toMatchObject({ status: 304, headers: { etag: headers.etag, "cache-control": "max-age=5" } });
  expect(Object.keys(again.headers).filter((name) => name.startsWith("content-"))).toEqual([]);
});

test.each([
  [{ "if-none-match": '"x", W/TAG' }, 304],
  [{ "if-match": "W/TAG" }, 412],
  [{ "if-match": "TAG", "if-unmodified-since": "Thu, 01 Jan 1970 00:00:00 GMT" }, 200],
  [{ range: "bytes=0-0", "if-range": "TAG" }, 206],
  [{ range: "bytes=0-0", "if-range": "W/TAG" }, 200],
  [{ range: "bytes=0-0", method: "HEAD" }, 200],
  [{ range: "bytes=3-1" }, 200],
  [{ range: "bytes=-0" }, 416],
  [{ range: `bytes=${Array.from({ length: 65 }, (_, at) => `${at}-${at}`)}` }, 200],
])("%j gets %i", async (headers, status) => {
  const server = await serveSite("", { f: "x".repeat(100) });
  const { etag } = (await server.get("/f")).headers;
  const filled = Object.entries(headers).map(([name, value]) => [name, value.replace("TAG", etag)]);
  expect(await server.status("/f", Object.fromEntries(filled))).toBe(status);
});

test("a file from the future has a Last-Modified that it honours", async () => {
  const server = await serveSite("", { f: "x" });
  utimesSync(`${server.root}/htdocs/f`, 2 ** 32, 2 ** 32);
  const modified = (await server.get("/f")).headers["last-modified"];
  expect(Date.parse(modified)).toBeLessThanOrEqual(Date.now());
  expect(await server.status("/f", { "if-unmodified-since": modified })).toBe(200);
});

test("a listing is not built for a client that has gone", async () => {
  const server = await serveSite(
    "CustomLog log %s",
    Object.fromEntries(Array.from({ length: 2000 }, (_, name) => [name, ""])),
  );
  const client = await server.connect();
  client.dropOnceRead();
  await client.send(requestText("/"));
  await expect.poll(() => server.log("log")).toBe("408\n");
});

test("a FIFO gets 403 at once, and one in a .htaccess's place closes its folder", async () => {
  const server = await serveSite("", { "d/f": "" });
  execFileSync("mkfifo", [`${server.root}/htdocs/pipe`, `${server.root}/htdocs/d/.htaccess`]);
  expect([await server.status("/pipe"), await server.status("/d/f")]).toEqual([403, 500]);
});

test.skipIf(IS_ROOT)(
  "a file that the server may not read gets 403 (skipped as root, who may read anything)",
  async () => {
    const server = await serveSite("", { f: "" });
    chmodSync(`${server.root}/htdocs/f`, 0);
    expect(await server.status("/f")).toBe(403);
  },
);

test("a file that shrinks while it is sent ends in a close, so the client can tell", async () => {
  const server = await serveSite("", { f: "" });
  truncateSync(`${server.root}/htdocs/f`, 200 * MIB);
  const client = await server.connect();
  await client.send(requestText("/f"));
  await client.fill(1);
  truncateSync(`${server.root}/htdocs/f`, MIB);
  const { headers, bytes } = await client.answer();
  expect(bytes.length).toBeLessThan(Number(headers["content-length"]));
  expect(await client.closes()).toBe(true);
});

test.each([
  ["", "a.html.bak", "text/html; charset=utf-8"],
  ["AddDefaultCharset Off", "a.txt", "text/plain"],
  ["AddDefaultCharset ISO-8859-1", "README", "text/plain; charset=ISO-8859-1"],
  ['AddType "text/html; charset=koi8-r" .htm', "a.htm", "text/html; charset=koi8-r"],
  ["TypesConfig types", "a.png", "image/x-mine"],
  ["AddLanguage pl .pl", "a.png.pl", "image/png"],
  ["", "a.constructor", "text/plain; charset=utf-8"],
])("with %j, %s is %s", async (lines, name, type) => {
  const server = await serveSite(
    lines,
    { [name]: "" },
    { files: { types: "# mine\nimage/x-mine png\nimage/bare" } },
  );
  expect((await server.get(`/${name}`)).headers["content-type"]).toBe(type);
});

test("Expires can count from the access, and Header can add and remove", async () => {
  const lines =
    'ExpiresActive On\nExpiresByType text/* "access plus 1 hour 2 minutes"\nHeader add A 1\nHeader add a 2\nHeader unset ETag';
  const { headers } = await (await serveSite(lines, { "f.txt": "" })).get("/f.txt");
  expect(Date.parse(headers.expires) - Date.parse(headers.date)).toBe(3_720_000);
  expect([headers.a, headers.etag]).toEqual(["1, 2", undefined]);
});

test("under 2.4 a POST reads a file, and a false precondition gives it 412", async () => {
  const server = await serveSite("VhostRules 2.4", { f: "text" });
  expect((await server.get("/f", { method: "POST" })).body).toBe("text");
  for (const condition of [{ "if-match": '"x"' }, { "if-none-match": "*" }])
    expect(await server.status("/f", { method: "POST", ...condition })).toBe(412);
});
