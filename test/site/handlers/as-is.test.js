import { expect, test } from "vitest";
import { serveSite } from "../../support/server.js";

async function get(text, lines = "", request = {}, path = "/f.html.asis") {
  const files = { "f.html.asis": text, "to.txt": "the other", "shut/f": "" };
  const guard = "<Location /shut>\ndeny from all\n</Location>";
  return (await serveSite(`AddHandler send-as-is .asis\n${guard}\n${lines}`, files)).get(path, request);
}

test("the file gives its status and headers, but not its framing", async () => {
  const head = "\ufeffStatus: 410 Long gone\r\nX-Own: a\r\nContent-Length: 999\r\nDate: then\r\n\r\n";
  const { status, headers, body } = await get(`${head}text`, "ErrorDocument 410 /to.txt");
  expect([status, body]).toEqual([410, "text"]);
  expect(headers).toMatchObject({ "x-own": "a", "content-length": "4", "content-type": /^text\/html/ });
  expect(headers.date).not.toContain("then");
});

test("a local Location is served in the file's place, behind its own guards", async () => {
  const { body, headers } = await get("Location: /to.txt\nSet-Cookie: a=1\n\n");
  expect([body, headers["set-cookie"]]).toEqual(["the other", "a=1"]);
  expect((await get("Location: /shut/f\n\n")).status).toBe(403);
  expect((await get("Location: /f.html.asis\n\n")).status).toBe(500);
});

test("its own Last-Modified answers a condition", async () => {
  const date = "Sun, 27 Jul 1997 10:40:00 GMT";
  expect((await get(`Last-Modified: ${date}\n\nx`, "", { "if-modified-since": date })).status).toBe(304);
});

test("as an error document it keeps the error's status", async () => {
  const { status, body } = await get("X: y\n\nlost", "ErrorDocument 404 /f.html.asis", {}, "/none");
  expect([status, body]).toEqual([404, "lost"]);
});

test("a large file is sent whole, without its head", async () => {
  const body = "0123456789".repeat(200_000);
  expect((await get(`X: y\n\n${body}`)).body === body).toBe(true);
});

test.each(["", "<html>\n\n", "Status: 200\n", "Status: 99\n\n", "X: a\rb\n\n"])(
  "%j gets 500",
  async (text) => {
    expect((await get(text)).status).toBe(500);
  },
);

test.each(["/a.php", "/cgi-bin/a"])("the handler does not give a POST the source of %s", async (path) => {
  const lines =
    "ScriptAlias /cgi-bin/ @ROOT@/htdocs/scripts/\n<Location />\nSetHandler send-as-is\n</Location>";
  const server = await serveSite(lines, { "a.php": "secret", "scripts/a": "secret" }, { rules: "2.4" });
  const client = await server.connect();
  await client.send(`POST ${path} HTTP/1.1\r\nHost: main.test\r\nContent-Length: 0\r\n\r\n`);
  expect((await client.answer()).status).toBe(403);
});
