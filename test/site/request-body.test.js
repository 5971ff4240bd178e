import { expect, test } from "vitest";
import { requestText } from "../support/client.js";
import { serveSite } from "../support/server.js";

const chunked = (size) =>
  `${requestText("/a.txt", { method: "POST", "transfer-encoding": "chunked" })}${size.toString(16)}\r\n${"x".repeat(size)}\r\n0\r\n\r\n`;

test.each([
  [10, 200],
  [11, 413],
])("a chunked body of %d bytes for a file gets %d under a section's limit", async (size, status) => {
  const lines = "<Files a.txt>\nLimitRequestBody 10\n</Files>\nErrorDocument 413 /big.txt";
  const server = await serveSite(lines, { "a.txt": "file", "big.txt": "too big" }, { rules: "2.4" });
  const client = await server.connect();
  await client.send(chunked(size));
  expect(await client.answer()).toMatchObject({ status, body: status === 200 ? "file" : "too big" });
  expect((await client.get("/a.txt")).status).toBe(200);
});

test.each([
  ["", 413],
  ["<Location />\nRequire all denied\n</Location>", 403],
])("a body over the default limit, under %j, gets %d without being read", async (lines, status) => {
  const server = await serveSite(lines, { "a.txt": "file" }, { rules: "2.4" });
  const response = await server.get("/a.txt", { method: "POST", "content-length": 2 ** 20 + 1 });
  expect([response.status, response.headers.connection]).toEqual([status, "close"]);
});
