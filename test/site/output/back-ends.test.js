import { expect, test } from "vitest";
import { httpBackend } from "../../support/backend.js";
import { requestText } from "../../support/client.js";
import { serveSite } from "../../support/server.js";

const TEXT = "words ".repeat(500);
const GZIP = { "accept-encoding": "gzip" };

/** A site that compresses all that its back end sends, and has one file that is too large to hold. */
async function compressing(handle) {
  const { port } = await httpBackend(handle);
  const lines = `SetOutputFilter DEFLATE\nProxyPass /app http://127.0.0.1:${port}`;
  return serveSite(lines, { "large.txt": "a".repeat(2 ** 20 + 1) }, { rules: "2.4" });
}

const sending = (fields) => (_, response) =>
  response
    .writeHead(200, { "content-type": "text/plain", "content-length": TEXT.length, ...fields })
    .end(TEXT);

test("HEAD gets the coding, the Vary and the ETag of GET", async () => {
  const server = await compressing(sending({ etag: '"v1"' }));
  for (const method of ["GET", "HEAD"]) {
    const { headers } = await server.get("/app", { ...GZIP, method });
    expect(headers).toMatchObject({ "content-encoding": "gzip", vary: "Accept-Encoding", etag: '"v1-gzip"' });
    expect(headers["content-length"]).not.toBe(`${TEXT.length}`);
  }
});

test.each(["no-transform", "public, No-Transform, max-age=5"])(
  "Cache-Control: %s is obeyed",
  async (value) => {
    const server = await compressing(sending({ "cache-control": value }));
    const { headers, body } = await server.get("/app", GZIP);
    expect([headers["content-encoding"], headers.vary, body]).toEqual([undefined, undefined, TEXT]);
  },
);

test("compression drops the fields that describe the plain bytes", async () => {
  const names = ["accept-ranges", "content-md5", "digest", "content-digest", "repr-digest"];
  const server = await compressing(sending(Object.fromEntries(names.map((name) => [name, "x"]))));
  const present = ({ headers }) => names.filter((name) => name in headers);
  expect(present(await server.get("/app"))).toEqual(names);
  expect(present(await server.get("/app", GZIP))).toEqual([]);
});

test.each(['"v1"', 'W/"v1"'])("the compressed form of the ETag %s gets 304", async (etag) => {
  const server = await compressing(sending({ etag }));
  const held = (await server.get("/app", GZIP)).headers.etag;
  const { status, headers } = await server.get("/app", { ...GZIP, "if-none-match": held });
  expect([status, headers.etag, headers.vary]).toEqual([304, held, "Accept-Encoding"]);
  expect((await server.get("/app", { ...GZIP, "if-none-match": '"v0-gzip"' })).body).toBe(TEXT);
  expect((await server.get("/app", { "if-none-match": held })).status).toBe(200);
});

test.each([
  ["text/plain", 16, undefined],
  ["text/event-stream", 8, "gzip"],
])("open streams of %s get %d encoders, which they share with files", async (type, bound, fileCoding) => {
  const server = await compressing((_, response) =>
    response.writeHead(200, { "content-type": type }).write(TEXT),
  );
  const clients = [];
  for (let count = 0; count < 20; count++) {
    const client = await server.connect();
    await client.send(requestText("/app", GZIP));
    await client.fill(1);
    clients.push(client);
  }
  expect(clients.filter(({ buffer }) => buffer.includes("Content-Encoding: gzip"))).toHaveLength(bound);
  const codingOfFile = async () =>
    (await server.get("/large.txt", { ...GZIP, method: "HEAD" })).headers["content-encoding"];
  expect(await codingOfFile()).toBe(fileCoding);
  for (const { socket } of clients) socket.resetAndDestroy();
  await expect.poll(codingOfFile).toBe("gzip");
});
