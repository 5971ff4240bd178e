// The soak's back end and visitors. A visit rejects if it fails, and leaves its local port in `from`.
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:http2";
import { buffer } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";

const PATIENCE_MS = 20_000;

/** Tells each request its own URL and body, and echoes a WebSocket's short text frames. */
export async function startBackend() {
  const server = createServer(async (asked, answer) => {
    answer.end(asked.url + (await buffer(asked).catch(() => "")));
  });
  server.on("upgrade", ({ headers }, socket) => {
    const key = `${headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
    const accept = createHash("sha1").update(key).digest("base64");
    socket.write(
      `HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`,
    );
    socket.on("data", (frame) =>
      socket.write(Buffer.concat([Buffer.of(0x81, frame.length - 6), frame.subarray(6)])),
    );
    socket.on("error", () => undefined).on("end", () => socket.end());
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return server.address().port;
}

/** Begins a request, and notes its local port in `from`. */
function open(options, from) {
  const sent = request({ host: "127.0.0.1", signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  return sent.once("socket", (socket) => {
    const note = () => Object.assign(from, { port: socket.localPort });
    if (socket.connecting) socket.once("connect", note);
    else note();
  });
}

export async function overHttp1(port, agent, { path, body, expected }, from) {
  const sent = open({ port, agent, path, method: body ? "POST" : "GET" }, from).end(body);
  const [response] = await once(sent, "response");
  sent.on("error", () => undefined);
  const received = `${await buffer(response)}`;
  assert(response.statusCode === 200 && received === expected, `${path}: ${response.statusCode}`);
}

/** One connection at a time, and another once the server has said goodbye. */
export class Http2Visitor {
  constructor(port) {
    this.port = port;
  }

  async visit({ path, body, expected }, from) {
    if (!this.session || this.session.closed || this.session.destroyed) {
      this.session = connect(`https://127.0.0.1:${this.port}`, { rejectUnauthorized: false });
      const { socket } = this.session.on("error", () => undefined);
      socket.once("connect", () => Object.assign(from, { port: socket.localPort }));
      this.from = from;
      await once(this.session, "connect");
    }
    from.port = this.from.port;
    const headers = { ":path": path, ":method": body ? "POST" : "GET" };
    const stream = this.session.request(headers, { signal: AbortSignal.timeout(PATIENCE_MS) });
    stream.on("response", (fields) => Object.assign(stream, { status: fields[":status"] })).end(body);
    const received = await buffer(stream).catch((error) => error);
    // The protocol promises that a refused stream was not begun, and every browser sends it again.
    if (stream.rstCode === 7 && this.session.closed) return this.visit({ path, body, expected }, from);
    assert(
      stream.status === 200 && `${received}` === expected,
      `${path}: ${stream.status} ${received.code ?? ""}`,
    );
  }
}

/** Has a frame echoed each second, until `isOver`. */
export async function overWebSocket(port, isOver, from) {
  const key = randomBytes(16).toString("base64");
  const headers = {
    connection: "Upgrade",
    upgrade: "websocket",
    "sec-websocket-version": 13,
    "sec-websocket-key": key,
  };
  const [, socket] = await once(
    open({ port, agent: false, path: "/app/ws", headers }, from).end(),
    "upgrade",
  );
  socket.setTimeout(PATIENCE_MS, () => socket.destroy(new Error("no echo")));
  const frames = socket[Symbol.asyncIterator]();
  try {
    do {
      const text = Buffer.from(randomBytes(8).toString("hex"));
      socket.write(Buffer.concat([Buffer.of(0x81, 0x80 | text.length, 0, 0, 0, 0), text]));
      assert.deepEqual((await frames.next()).value?.subarray(2), text, "the tunnel ended");
      await delay(1000);
    } while (!isOver());
  } finally {
    socket.destroy();
  }
}
