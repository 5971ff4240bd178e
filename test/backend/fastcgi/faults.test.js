import { once } from "node:events";
import { chmodSync } from "node:fs";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { closedPort, httpBackend } from "../../support/backend.js";
import { END, fakePool, record, reply, STDERR, STDOUT } from "../../support/fastcgi.js";
import { IS_ROOT, makeRoot, section } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

async function site(answer, lines = "") {
  const pool = await fakePool(answer);
  return { pool, ...(await serveSite(`PhpFpm ${pool.address}\n${lines}`, { "a.php": "" })) };
}

const write = (socket, output) => socket.write(record(STDOUT, output), "latin1");
const post = (framing) => `POST /a.php HTTP/1.1\r\nHost: main.test\r\n${framing}\r\n\r\n`;
const GET = "GET /a.php HTTP/1.1\r\nHost: main.test\r\n\r\n";

test.each([
  [502, "speaks HTTP, not FastCGI", (socket) => socket.end("HTTP/1.1 400 Bad Request\r\n\r\n")],
  [502, "closed the connection without a response", (socket) => socket.destroy()],
  [502, "ended its response before its headers", (socket) => reply(socket, "A: b\n")],
  [502, "sent a malformed header line", (socket) => reply(socket, "<html>\n\n")],
  [502, "sent the status", (socket) => reply(socket, "Status: 101\n\n")],
  [502, "is overloaded", (socket) => socket.end(record(3, "\0\0\0\0\x02\0\0\0"), "latin1")],
  [504, "was silent for 0.05 s", () => undefined],
])("%i, and one log line, for a pool that %s", async (status, cause, answer) => {
  const { get, log, pool } = await site(answer, status === 504 ? "ProxyTimeout 50ms" : "");
  expect((await get("/a.php")).status).toBe(status);
  const [line, ...others] = log().trimEnd().split("\n");
  expect(JSON.parse(line)).toMatchObject({
    server: "main.test",
    msg: expect.stringContaining(`${pool.address} ${cause}`),
  });
  expect(others).toEqual([]);
});

test.each(["", "Content-Length: 9\n"])(
  "a pool that dies in the middle of a response with %j cuts the client off",
  async (head) => {
    const client = await (
      await site((socket) => socket.end(record(STDOUT, `${head}\nhalf`), "latin1"))
    ).connect();
    await client.send(GET);
    const sent = `${await client.take(Number.POSITIVE_INFINITY).catch(() => "")}`;
    expect(sent).not.toMatch(/\r\n0\r\n\r\n$|Content-Length: 4/);
  },
);

test("a script is held to its own Content-Length, and the connection goes on", async () => {
  const client = await (await site((socket) => write(socket, "Content-Length: 2\n\nabcdef"))).connect();
  expect([(await client.get("/a.php")).body, (await client.get("/a.php")).body]).toEqual(["ab", "ab"]);
});

test("a response to HEAD has the script's length, or none", async () => {
  const { get } = await site((socket, { variables }) =>
    reply(socket, `${variables.QUERY_STRING && "Content-Length: 7\n"}\n`),
  );
  expect((await get("/a.php?length", { method: "HEAD" })).headers["content-length"]).toBe("7");
  expect((await get("/a.php", { method: "HEAD" })).headers).not.toHaveProperty("content-length");
});

test("output passes as it comes, and a script whose client then leaves may log, and ends at its next output", async () => {
  const { connect, pool, log } = await site(
    (socket) => write(socket, "Content-Type: text/event-stream\n\ndata: 1\n\n"),
    "CustomLog access %s",
  );
  const client = await connect();
  await client.send(GET);
  while (!client.buffer.includes("data: 1")) expect(await client.fill(client.buffer.length + 1)).toBe(true);
  client.socket.resetAndDestroy();
  await expect.poll(() => log("access")).toBe("200\n");
  pool.sockets[0].write(record(STDERR, "later\n"), "latin1");
  await expect.poll(log).toContain("later");
  write(pool.sockets[0], "data: 2\n\n");
  await once(pool.sockets[0], "close");
});

async function abandonedScript(lines = "") {
  const server = await site(() => undefined, `CustomLog access %s\n${lines}`);
  const client = await server.connect();
  await client.send(GET);
  await expect.poll(() => server.pool.requests).toHaveLength(1);
  client.socket.resetAndDestroy();
  await expect.poll(() => server.log("access")).toBe("499\n");
  return { ...server, socket: server.pool.sockets[0] };
}

test("a script whose client leaves before the response may print and log, and a stop waits for it", async () => {
  const { socket, log, service } = await abandonedScript();
  const stopped = service.stop().then(log);
  for (const word of ["one", "two"]) {
    socket.write(record(STDOUT, "\noutput") + record(STDERR, `${word}\n`), "latin1");
    await expect.poll(log).toContain(word);
  }
  socket.write(record(STDERR, "last\n") + END, "latin1");
  expect(await stopped).toContain("last");
});

test("such a script is given up after the time-out, or at the end of a stop", async () => {
  const silent = await abandonedScript("ProxyTimeout 500ms");
  await expect.poll(() => silent.socket.destroyed, { timeout: 5000 }).toBe(true);
  const { service, socket } = await abandonedScript();
  await Promise.all([service.stop(10), once(socket, "close")]);
});

test.each([
  ["leaves", "", "499"],
  ["gets 504", "ProxyTimeout 500ms", "504"],
])("a script that reads its upload late gets all of it, though the client %s", async (_, lines, status) => {
  const pool = await fakePool(undefined, `${makeRoot()}/php.sock`, { isPaused: true });
  const { connect, log } = await serveSite(`PhpFpm ${pool.address}\nCustomLog access %s\n${lines}`, {
    "a.php": "",
  });
  const client = await connect();
  await client.send(post("Content-Length: 2000000") + "x".repeat(2e6));
  await expect.poll(() => pool.sockets).toHaveLength(1);
  if (status === "499") client.socket.resetAndDestroy();
  await expect.poll(() => log("access"), { timeout: 5000 }).toBe(`${status}\n`);
  pool.sockets[0].resume();
  await expect.poll(() => pool.requests.map(({ body }) => body.length)).toEqual([2e6]);
});

test("a script that ends short of its Content-Length is logged, and the client is cut off", async () => {
  const { connect, log } = await site((socket) => reply(socket, "Content-Length: 9\n\nhalf"));
  const client = await connect();
  await client.send(GET);
  expect(`${await client.take(Number.POSITIVE_INFINITY).catch(() => "")}`).not.toContain("Content-Length: 4");
  await expect.poll(log).toContain("sent 5 bytes less than its Content-Length");
});

test("a script waits for a slow reader", async () => {
  const full = record(STDOUT, "x".repeat(65_000));
  let written = 0;
  const { connect, pool } = await site((socket) => {
    const fill = () => {
      do written += full.length;
      while (socket.write(full, "latin1"));
    };
    write(socket, "\n");
    socket.on("drain", fill);
    fill();
  });
  await (await connect()).send(GET);
  let before;
  const isStill = () => {
    const result = written > 0 && written === before;
    before = written;
    return result;
  };
  await expect.poll(isStill, { interval: 100 }).toBe(true);
  expect([written < 64e6, pool.sockets[0].destroyed]).toEqual([true, false]);
});

test.each([
  ["Content-Length: 200000", "x".repeat(100_000)],
  ["Transfer-Encoding: chunked", "3\r\nabc\r\n"],
])("an upload with %s that is broken off never reaches the pool", async (framing, part) => {
  const { connect, pool, log } = await site(undefined, "CustomLog access %s");
  const client = await connect();
  await client.send(post(framing) + part);
  client.socket.end();
  await expect.poll(() => log("access")).toMatch(/^4\d\d\n$/);
  expect(pool.sockets).toEqual([]);
});

async function balancedOver(...urls) {
  const lines =
    section("Proxy balancer://php", ...urls.map((url) => `BalancerMember ${url}`)) +
    section("Files a.php", "SetHandler proxy:balancer://php");
  return (await serveSite(lines, { "a.php": "" })).connect();
}

test("what is left of an upload that cannot be stored goes to no other member", async () => {
  const pools = [await fakePool(), await fakePool()];
  const client = await balancedOver(...pools.map(({ address }) => `fcgi://${address}`));
  vi.stubEnv("TMPDIR", "/no/such/folder");
  onTestFinished(() => vi.unstubAllEnvs());
  await client.send(post("Content-Length: 70000") + "x".repeat(70_000));
  expect([(await client.answer()).status, pools.flatMap(({ requests }) => requests)]).toEqual([503, []]);
});

test("an upload comes whole to a second member that speaks HTTP", async () => {
  const { url } = await httpBackend(async (request, response) => response.end(await text(request)));
  const client = await balancedOver(`fcgi://127.0.0.1:${await closedPort()}`, url);
  await client.send(`${post("Transfer-Encoding: chunked")}2\r\nab\r\n0\r\n\r\n`);
  expect((await client.answer()).body).toBe("ab");
});

test.each(["Content-Length: 2\n\nok", "Status: 204\n\n"])(
  "a script that has answered %j may work on, and its errors are logged",
  async (output) => {
    const { get, pool, log } = await site((socket) => write(socket, output));
    await get("/a.php");
    pool.sockets[0].end(record(STDERR, "later\n") + record(STDOUT, "more") + END, "latin1");
    await expect.poll(log).toContain("later");
  },
);

test("a large upload comes whole, also to a balancer's second member", async () => {
  const pool = await fakePool();
  const client = await balancedOver(`fcgi://127.0.0.1:${await closedPort()}`, `fcgi://${pool.address}`);
  const body = "0123456\xff".repeat(150_001);
  await client.send(post(`Content-Length: ${body.length}`) + body);
  expect((await client.answer()).body).toBe("ran");
  expect(pool.requests.map((request) => request.body === body)).toEqual([true]);
});

test("an upload past LimitRequestBody gets 413, and one that cannot be stored gets 503", async () => {
  const { connect, pool, log } = await site(undefined, "LimitRequestBody 100000");
  const send = async (length) => {
    const client = await connect();
    await client.send(
      `${post("Transfer-Encoding: chunked")}${length.toString(16)}\r\n${"x".repeat(length)}\r\n0\r\n\r\n`,
    );
    return (await client.answer()).status;
  };
  expect(await send(100_001)).toBe(413);
  vi.stubEnv("TMPDIR", "/no/such/folder");
  expect(await send(99_000)).toBe(503);
  expect([pool.sockets, log()]).toEqual([[], expect.stringContaining("Set TMPDIR")]);
});

test("the error stream goes to the error log, as text, even after the response has begun", async () => {
  const records = [record(STDOUT, "\nok"), record(STDERR, "PHP message: "), record(STDERR, 'a\n"b\n'), END];
  const { get, log } = await site((socket) => socket.end(records.join(""), "latin1"));
  expect((await get("/a.php")).body).toBe("ok");
  expect(JSON.parse(log())).toMatchObject({ server: "main.test", msg: 'PHP message: a\n"b' });
});

test("under GENERIC, a Location alone redirects", async () => {
  const answer = (socket) => reply(socket, "Location: http://b.test/\n\n");
  expect(await (await site(answer)).status("/a.php")).toBe(200);
  expect(await (await site(answer, "ProxyFCGIBackendType GENERIC")).status("/a.php")).toBe(302);
});

test("a socket that may not be opened is logged with the fix", async () => {
  const path = `${makeRoot()}/php.sock`;
  const { status, log } = await serveSite(`PhpFpm ${(await fakePool(undefined, path)).address}`, {
    "a.php": "",
  });
  chmodSync(path, 0);
  if (IS_ROOT) process.seteuid("nobody");
  expect(await status("/a.php").finally(() => IS_ROOT && process.seteuid(0))).toBe(503);
  expect(log()).toMatch(/may not open the socket.*listen\.owner = /);
});
