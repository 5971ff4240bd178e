import { utimesSync, writeFileSync } from "node:fs";
import { brotliDecompressSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { FILE_TIME, section } from "../../support/root.js";
import { moment, serveSite } from "../../support/server.js";

const BOTH = "AddOutputFilterByType DEFLATE;BROTLI_COMPRESS text/html";
const TEXT = "<p>words</p>\n".repeat(100);
const LARGE = Array.from({ length: 300_000 }, (_, line) => `${line}\n`).join("");
const accepting = (codings, more) => ({ "accept-encoding": codings, ...more });
const textOf = ({ headers, bytes, body }) =>
  headers["content-encoding"] === "br" ? `${brotliDecompressSync(bytes)}` : body;

test.each([
  ["gzip", "gzip"],
  ["gzip, deflate, br, zstd", "br"],
  ["br;q=0.5, gzip", "gzip"],
  ["br;q=0, *", "gzip"],
  ["GZIP ; Q=0.1", "gzip"],
  ["x-gzip", "gzip"],
  ["gzip;q=0.5, identity", undefined],
  ["gzip;q=0", undefined],
  ["deflate", undefined],
  ["", undefined],
])("Accept-Encoding: %s gets %s", async (codings, coding) => {
  const server = await serveSite(BOTH, { "small.html": TEXT, "large.html": LARGE });
  for (const [path, text] of [
    ["/small.html", TEXT],
    ["/large.html", LARGE],
  ]) {
    const response = await server.get(path, accepting(codings));
    expect(response.headers["content-encoding"]).toBe(coding);
    expect(response.headers.vary).toBe("Accept-Encoding");
    expect(textOf(response) === text).toBe(true);
  }
});

test.each([TEXT, LARGE])(
  "each coding has an ETag of its own, which gives 304 with Vary (%#)",
  async (text) => {
    const server = await serveSite(BOTH, { "f.html": text });
    const codings = ["br", "gzip", "identity"];
    const tags = [];
    for (const coding of codings) tags.push((await server.get("/f.html", accepting(coding))).headers.etag);
    for (const [asked, coding] of codings.entries()) {
      for (const [held, tag] of tags.entries()) {
        const { status, headers } = await server.get("/f.html", accepting(coding, { "if-none-match": tag }));
        expect([status, headers.vary, headers.etag]).toEqual([
          asked === held ? 304 : 200,
          "Accept-Encoding",
          tags[asked],
        ]);
      }
    }
  },
);

test("a range is of the file's own bytes, and HEAD tells what GET would send", async () => {
  const server = await serveSite(BOTH, { "f.html": TEXT });
  const part = await server.get("/f.html", accepting("gzip", { range: "bytes=3-7" }));
  expect([part.status, part.body, part.headers["content-encoding"], part.headers.vary]).toEqual([
    206,
    "words",
    undefined,
    "Accept-Encoding",
  ]);
  const head = await server.get("/f.html", accepting("gzip", { method: "HEAD" }));
  expect(Number(head.headers["content-length"])).toBe(
    (await server.get("/f.html", accepting("gzip"))).bytes.length,
  );
});

test.each([
  ["SetOutputFilter DEFLATE", "gzip"],
  ["AddOutputFilter BROTLI_COMPRESS html", "br"],
  [`AddOutputFilter DEFLATE html\n${section("Directory htdocs", "RemoveOutputFilter html")}`, undefined],
  ["AddOutputFilterByType DEFLATE text/css", undefined],
  [`${BOTH}\nSetEnv no-brotli`, "gzip"],
  [`${BOTH}\nSetEnvIf Request_URI html no-gzip no-brotli`, undefined],
])("%j gives %s", async (lines, coding) => {
  const response = await (await serveSite(lines, { "f.html": TEXT })).get("/f.html", accepting("gzip, br"));
  expect([response.headers["content-encoding"], textOf(response)]).toEqual([coding, TEXT]);
});

test.each(["AddEncoding gzip .gz", "Header set Content-Encoding gzip"])(
  "what %s calls encoded is not compressed again",
  async (line) => {
    const server = await serveSite(`SetOutputFilter DEFLATE\n${line}`, {
      "f.gz": gzipSync(LARGE.slice(0, 9000)),
    });
    const { headers, body } = await server.get("/f.gz", accepting("gzip"));
    expect([headers["content-encoding"], body]).toEqual(["gzip", LARGE.slice(0, 9000)]);
  },
);

test("the level is honoured, Header cannot take Vary away, and listings and error documents are compressed", async () => {
  const documents = { "f.html": LARGE.slice(0, 50_000), "d/f": "" };
  const lengths = [];
  for (const level of [1, 9]) {
    const server = await serveSite(
      `SetOutputFilter DEFLATE\nDeflateCompressionLevel ${level}\nHeader set Vary Origin\nErrorDocument 404 /f.html`,
      documents,
    );
    for (const path of ["/d/", "/none", "/f.html"]) {
      const { headers, bytes } = await server.get(path, accepting("gzip"));
      expect(headers).toMatchObject({ "content-encoding": "gzip", vary: "Origin, Accept-Encoding" });
      if (path === "/f.html") lengths.push(bytes.length);
    }
  }
  expect(lengths[0]).not.toBe(lengths[1]);
});

test("a changed file is compressed afresh", async () => {
  const server = await serveSite(BOTH, { "f.html": TEXT });
  await server.get("/f.html", accepting("gzip"));
  writeFileSync(`${server.root}/htdocs/f.html`, TEXT.toUpperCase());
  await moment();
  expect((await server.get("/f.html", accepting("gzip"))).body).toBe(TEXT.toUpperCase());
});

test("Precompressed sends the best file beside it, with the original's type, unless that is older", async () => {
  const documents = {
    "a.css": "plain",
    "a.css.br": "br",
    "a.css.zst": "zstd",
    "a.css.gz": "gzip",
    "only.css.gz": "",
  };
  const server = await serveSite(
    `Precompressed On\n${section("FilesMatch \\.(br|zst|gz)$", "Require all denied")}`,
    documents,
  );
  for (const [codings, text] of [
    ["gzip, zstd, br", "br"],
    ["gzip, zstd", "zstd"],
    ["gzip, br;q=0.9", "gzip"],
    ["identity", "plain"],
  ]) {
    const { headers, body } = await server.get("/a.css", accepting(codings));
    expect([body, headers["content-encoding"] ?? "plain", headers.vary]).toEqual([
      text,
      text,
      "Accept-Encoding",
    ]);
    expect(headers["content-type"]).toMatch(/^text\/css/);
  }
  expect(await server.status("/only.css", accepting("gzip"))).toBe(404);
  utimesSync(`${server.root}/htdocs/a.css.br`, FILE_TIME - 1, FILE_TIME - 1);
  await moment();
  expect((await server.get("/a.css", accepting("br, gzip"))).body).toBe("gzip");
});

test.each([
  ["", { "a.css.gz": "other" }],
  ["Precompressed On\nOptions None", { "a.css.gz": { link: "../secret" } }],
])("with %j the file beside it is not used", async (lines, beside) => {
  const server = await serveSite(lines, { "a.css": "plain", ...beside }, { files: { secret: "secret" } });
  expect((await server.get("/a.css", accepting("gzip"))).body).toBe("plain");
});

test.each([
  ["", "/none", undefined],
  ["SetEnv filter-errordocs", "/none", "Accept-Encoding"],
  ["SetEnv no-gzip\nSetEnv no-brotli", "/f.html", undefined],
])("with %j, %s has Vary: %s, as in Apache", async (lines, path, vary) => {
  const server = await serveSite(`${BOTH}\nErrorDocument 404 /f.html\n${lines}`, { "f.html": TEXT });
  const { headers } = await server.get(path, accepting("gzip"));
  expect([headers.vary, headers["content-encoding"]]).toEqual([vary, vary && "gzip"]);
});

test("a date in If-Range cannot resume a file that has several codings", async () => {
  const server = await serveSite(BOTH, { "f.html": TEXT });
  const { headers } = await server.get("/f.html", accepting("gzip"));
  expect(
    await server.status(
      "/f.html",
      accepting("gzip", { range: "bytes=9-", "if-range": headers["last-modified"] }),
    ),
  ).toBe(200);
});
