import { once } from "node:events";
import { connect } from "node:http2";
import { buffer } from "node:stream/consumers";
import { connect as connectTls } from "node:tls";
import { gunzipSync } from "node:zlib";
import { onTestFinished, vi } from "vitest";
import { Http2Connection } from "../../src/listener/http2/connection.ts";
import { CLIENT_CONTEXT } from "./client.js";

/** HTTP/2 on a connection that `RawClient` has opened, and not yet used. */
export class Http2Client {
  /** `tls` is the SNI name, "" for none, or the options of `tls.connect`. */
  static async overTls({ socket: plain }, tls) {
    const socket = connectTls({
      socket: plain,
      ...(typeof tls === "string" ? { servername: tls, secureContext: CLIENT_CONTEXT } : tls),
      rejectUnauthorized: false,
      ALPNProtocols: ["h2", "http/1.1"],
    });
    await once(socket, "secureConnect");
    if (socket.alpnProtocol !== "h2") throw new Error(`The server chose ${socket.alpnProtocol}`);
    const certificate = socket.getPeerCertificate()?.subject?.O;
    return Object.assign(new Http2Client(socket), { certificate });
  }

  /** No configuration offers this. It lets a recording of plain HTTP be played as it is, with its schemes and ports. */
  static async inPlain({ service, connect: open }, to, from) {
    vi.spyOn(service, "open").mockImplementationOnce((transport, router, client) => {
      const socket = transport.detach().resume();
      socket.read(0);
      new Http2Connection(socket, router, client, service.connections);
    });
    return new Http2Client((await open(to, from)).socket);
  }

  constructor(socket) {
    this.socket = socket;
    this.session = connect("https://unused.test", {
      createConnection: () => socket,
      maxSendHeaderBlockLength: 2 ** 20,
    });
    this.session.on("error", () => undefined);
    this.goaway = new Promise((resolve) => this.session.once("goaway", resolve));
    this.closed = new Promise((resolve) => this.session.once("close", resolve));
    onTestFinished(() => this.session.destroy());
  }

  /** Begins a request, whose body is the caller's to send. */
  open(path, { method = "GET", host = "a.test", ...headers } = {}, options = {}) {
    const stream = this.session.request(
      { ":method": method, ":path": path, ":authority": host, ...headers },
      options,
    );
    return stream.on("error", () => undefined);
  }

  request(path, headers, body) {
    const stream = this.open(path, headers, { endStream: body === undefined });
    if (body !== undefined) stream.end(body);
    return answerOf(stream);
  }
}

export async function answerOf(stream) {
  const [{ ":status": status, ...fields }] = await once(stream, "response");
  const headers = Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [name, [value].flat().join(", ")]),
  );
  const bytes = await buffer(stream);
  const isGzip = headers["content-encoding"] === "gzip" && bytes[0] === 0x1f;
  return { status, headers, bytes, body: `${isGzip ? gunzipSync(bytes) : bytes}` };
}
