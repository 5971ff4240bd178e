// The soak's back end and visitors. A visit rejects if it fails, and leaves its local port in `from`.
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect, constants } from "node:http2";
import { request as secureRequest } from "node:https";
import { connect as connectTcp } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { brotliDecompressSync, gunzipSync } from "node:zlib";

const PATIENCE_MS = 20_000;
const DECODERS = { br: brotliDecompressSync, gzip: gunzipSync };
const ignore = () => undefined;

/** Echoes each request's URL and body, in two parts if the URL says `slow`, and a WebSocket's short text frames. */
export async function startBackend() {
  const server = createServer(async (asked, answer) => {
    const body = await buffer(asked).catch(() => "");
    answer.setHeader("Content-Type", "text/plain");
    if (!asked.url.includes("slow")) return answer.end(asked.url + body);
    await delay(20);
    answer.write(asked.url);
    await delay(20);
    answer.end(body);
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
    socket.on("error", ignore).on("end", () => socket.end());
  });
  server.keepAliveTimeout = PATIENCE_MS;
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return server.address().port;
}

/** Begins a request, and notes its local port in `from`. */
function open({ isSecure, ...options }, from) {
  const common = { host: "127.0.0.1", rejectUnauthorized: false, timeout: PATIENCE_MS };
  const sent = (isSecure ? secureRequest : request)({ ...common, ...options });
  sent.on("timeout", () => sent.destroy(new Error("no response")));
  return sent.once("socket", (socket) => {
    const note = () => Object.assign(from, { port: socket.localPort });
    if (socket.connecting) socket.once("connect", note);
    else note();
  });
}

/** Checks a response against its errand. `generation` is the oldest configuration that may have served it. */
function check({ path, expected, status = 200, generation }, gotStatus, headers, bytes) {
  const text = `${DECODERS[headers["content-encoding"]]?.(bytes) ?? bytes}`;
  assert(gotStatus === status, `${path}: status ${gotStatus}`);
  assert(expected.test?.(text) ?? text === expected, `${path}: a wrong body of ${text.length} bytes`);
  assert(Number(headers["x-generation"]) >= generation, `${path}: served by an old configuration`);
}

/** `to` has the `port`, the `agent` and `isSecure`. */
export async function overHttp1(to, errand, from) {
  const { path, body, headers } = errand;
  const sent = open({ ...to, path, headers, method: body ? "POST" : "GET" }, from).end(body);
  const [response] = await once(sent, "response");
  sent.on("error", ignore);
  check(errand, response.statusCode, response.headers, await buffer(response));
}

/** Sends some bytes, and leaves a moment later, by a close or a reset. */
export async function sendAndLeave(port, bytes) {
  const socket = connectTcp(port, "127.0.0.1").on("error", ignore);
  socket.write(bytes);
  await delay(Math.random() * 40);
  if (Math.random() < 0.5 && !socket.connecting) socket.resetAndDestroy();
  else socket.destroy();
}

/** Keeps one connection for any number of visits at once, and opens another once the server has sent GOAWAY. */
export class Http2Visitor {
  constructor(port) {
    this.port = port;
  }

  async open({ path, body, headers }, from) {
    if (!this.session || this.session.closed || this.session.destroyed) {
      this.session = connect(`https://127.0.0.1:${this.port}`, { rejectUnauthorized: false }).on(
        "error",
        ignore,
      );
      this.localPort = once(this.session, "connect").then(([, socket]) => socket.localPort);
    }
    const { session } = this;
    from.port = await this.localPort;
    if (session.closed) return this.open({ path, body, headers }, from);
    const stream = session.request({ ":path": path, ":method": body ? "POST" : "GET", ...headers });
    stream.setTimeout(PATIENCE_MS, () => stream.destroy(new Error("no response")));
    return stream.on("error", ignore).end(body);
  }

  async visit(errand, from) {
    const stream = await this.open(errand, from);
    let headers = {};
    stream.on("response", (fields) => {
      headers = fields;
    });
    const received = await buffer(stream).catch((error) => error);
    // The protocol promises that a refused stream was not begun, and every browser sends it again.
    if (stream.rstCode === constants.NGHTTP2_REFUSED_STREAM) return this.visit(errand, from);
    if (received instanceof Error) throw received;
    check(errand, headers[":status"], headers, received);
  }

  /** Begins a request, and cancels it. The pause keeps a connection within its allowance of resets. */
  async cancel(errand, from) {
    const stream = await this.open(errand, from);
    await delay(15 + Math.random() * 30);
    stream.close(constants.NGHTTP2_CANCEL);
    stream.resume();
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
