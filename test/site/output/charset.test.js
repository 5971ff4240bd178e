import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { httpBackend } from "../../support/backend.js";
import { serveSite } from "../../support/server.js";

const LATIN_1 = Buffer.from("<p>Café", "latin1");
const UTF_8 = Buffer.from("<p>Café");
const large = (end) => Buffer.concat([Buffer.alloc(2 ** 21, "a"), end]);

test.each([
  ["UTF-8", UTF_8, true],
  ["ASCII", "<p>Cafe", true],
  ["Latin-1", LATIN_1, false],
  ["UTF-16", Buffer.from("\ufeff<p>", "utf16le"), false],
  ["ISO-2022-JP", "\x1b$BF|K\\\x1b(B", false],
  ["large UTF-8", large(UTF_8), true],
  ["large Latin-1", large(LATIN_1), false],
  ["UTF-8 in which a character lies across the end of the sample", `a${"é".repeat(2 ** 22)}`, true],
])("the default label on %s, plain and precompressed", async (_, text, isLabelled) => {
  const server = await serveSite("Precompressed On", { "a.html": text, "a.html.gz": gzipSync(text) });
  for (const coding of [undefined, "gzip"]) {
    const { headers } = await server.get("/a.html", { method: "HEAD", "accept-encoding": coding ?? "" });
    expect(headers["content-encoding"]).toBe(coding);
    expect(headers["content-type"]).toBe(isLabelled ? "text/html; charset=utf-8" : "text/html");
  }
});

test.each(["On", "utf-8"])("AddDefaultCharset %s labels any text", async (value) => {
  const server = await serveSite(`AddDefaultCharset ${value}`, { "a.html": LATIN_1 });
  expect((await server.get("/a.html")).headers["content-type"]).toBe("text/html; charset=utf-8");
});

test("a back end's page gets the default label by the same rule", async () => {
  const { port } = await httpBackend(({ url }, response) =>
    response.setHeader("content-type", "text/html").end(url === "/old" ? LATIN_1 : UTF_8),
  );
  const server = await serveSite(`ProxyPass / http://127.0.0.1:${port}/`);
  expect((await server.get("/old")).headers["content-type"]).toBe("text/html");
  expect((await server.get("/new")).headers["content-type"]).toBe("text/html; charset=utf-8");
});
