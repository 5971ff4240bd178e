import { once } from "node:events";
import { connect } from "node:net";
import { connect as connectTls, createSecureContext } from "node:tls";
import { gunzipSync } from "node:zlib";
import { onTestFinished } from "vitest";

/** A context for each connection, and the larger curves, would be most of a test's time. */
export const CLIENT_CONTEXT = createSecureContext({ ca: [], ecdhCurve: "X25519:P-256" });

export function requestText(path, { method = "GET", host = "main.test", ...headers } = {}) {
  const lines = Object.entries({ host, ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${method} ${path} HTTP/1.1\r\n${lines.join("")}\r\n`;
}

/** A client that sends any bytes, and reads only when it is asked to. */
export class RawClient {
  buffer = Buffer.alloc(0);

  static async open(port, host = "127.0.0.1") {
    const socket = connect({ port, host, noDelay: true, allowHalfOpen: true });
    onTestFinished(() => socket.destroy());
    await once(socket, "connect");
    return new RawClient(socket);
  }

  constructor(socket) {
    this.socket = socket;
    this.chunks = socket.iterator({ destroyOnReturn: false });
    socket.on("error", () => undefined);
  }

  /** Goes on in TLS. `tls` is the SNI name, "" for none, or the options of `tls.connect`. */
  async secure(tls) {
    const options = typeof tls === "string" ? { servername: tls, secureContext: CLIENT_CONTEXT } : tls;
    const socket = connectTls({ socket: this.socket, rejectUnauthorized: false, ...options });
    const client = new RawClient(socket);
    socket.on("session", (session) => {
      client.session = session;
    });
    await once(socket, "secureConnect");
    client.certificate = socket.getPeerCertificate()?.subject?.O;
    return client;
  }

  send(text) {
    return new Promise((resolve) => this.socket.write(text, "latin1", resolve));
  }

  async get(path, options) {
    await this.send(requestText(path, options));
    return this.answer(options?.method === "HEAD");
  }

  /** Reads until so many bytes are at hand, or the stream ends. A reset throws. */
  async fill(length) {
    const chunks = [this.buffer];
    let total = this.buffer.length;
    while (total < length) {
      const { value } = await this.chunks.next();
      if (!value) break;
      chunks.push(value);
      total += value.length;
    }
    this.buffer = Buffer.concat(chunks);
    return total >= length;
  }

  async take(length) {
    await this.fill(length);
    const taken = this.buffer.subarray(0, length);
    this.buffer = this.buffer.subarray(taken.length);
    return taken;
  }

  /** The next answer. Its status is 0 if it has no head. `bytes` is its body, and `body` is that as text with gzip undone. */
  async answer(isHeadOnly = false) {
    while (!this.buffer.includes("\r\n\r\n") && (await this.fill(this.buffer.length + 1)));
    if (this.buffer.toString("latin1", 0, 5) !== "HTTP/") {
      return { status: 0, headers: {}, body: `${await this.take(Number.POSITIVE_INFINITY)}` };
    }
    const head = await this.take(this.buffer.indexOf("\r\n\r\n") + 4);
    const [statusLine, ...lines] = head.toString("latin1").trimEnd().split("\r\n");
    const headers = {};
    for (const line of lines) {
      const [, name, value] = /^([^:]+): ?(.*)$/s.exec(line);
      const key = name.toLowerCase();
      headers[key] = key in headers ? `${headers[key]}, ${value}` : value;
    }
    const status = Number(statusLine.split(" ")[1]);
    const isEmpty = isHeadOnly || status < 200 || status === 204 || status === 304;
    const bytes = isEmpty ? Buffer.alloc(0) : await this.body(headers);
    const isGzip = headers["content-encoding"] === "gzip" && status !== 206 && bytes[0] === 0x1f;
    return { status, headers, bytes, body: `${isGzip ? gunzipSync(bytes) : bytes}` };
  }

  async body(headers) {
    if (headers["transfer-encoding"] !== "chunked") {
      return this.take(Number(headers["content-length"] ?? Number.POSITIVE_INFINITY));
    }
    const chunks = [];
    for (;;) {
      const size = Number.parseInt(await this.line(), 16);
      chunks.push(await this.take(size));
      if ((await this.line()) !== "") throw new Error("A chunk is longer than it says");
      if (size === 0) return Buffer.concat(chunks);
    }
  }

  async line() {
    while (!this.buffer.includes("\r\n")) {
      if (!(await this.fill(this.buffer.length + 1))) throw new Error("The body ends before its last chunk");
    }
    return (await this.take(this.buffer.indexOf("\r\n") + 2)).toString("latin1").slice(0, -2);
  }

  /** Waits for the server's next move, and says whether that was to close. */
  async closes() {
    return !(await this.fill(1));
  }
}

export function basic(user, password) {
  return { authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` };
}
