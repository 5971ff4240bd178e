// An HTTP/2 client that works frame by frame, for what a client library would hide or refuse to do.

export const [DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY, WINDOW_UPDATE] = [0, 1, 3, 4, 6, 7, 8];
export const END_STREAM = 1;
const END_HEADERS = 4;
const ACK = 1;

function uint32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export class FrameClient {
  /** Every frame that has come, as `{ type, flags, id, payload }`. */
  frames = [];
  unread = Buffer.alloc(0);

  /** `window` is each stream's first window. The connection's own is never in the way. */
  static async open(server, to, window = 65_535) {
    const tls = { servername: "a.test", ALPNProtocols: ["h2"] };
    const client = new FrameClient((await server.connect(to, undefined, { tls })).socket);
    client.socket.write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
    client.send(SETTINGS, 0, 0, Buffer.concat([Buffer.from([0, 4]), uint32(window)]));
    client.grant(0, 2 ** 30);
    return client;
  }

  constructor(socket) {
    this.socket = socket.on("data", (bytes) => this.receive(bytes));
  }

  receive(bytes) {
    let rest = Buffer.concat([this.unread, bytes]);
    while (rest.length >= 9 && rest.length >= 9 + rest.readUIntBE(0, 3)) {
      const [type, flags, end] = [rest[3], rest[4], 9 + rest.readUIntBE(0, 3)];
      this.frames.push({ type, flags, id: rest.readUInt32BE(5), payload: rest.subarray(9, end) });
      if (type === SETTINGS && flags !== ACK) this.send(SETTINGS, ACK, 0);
      rest = rest.subarray(end);
    }
    this.unread = rest;
  }

  send(type, flags, id, payload = Buffer.alloc(0)) {
    const head = Buffer.concat([uint32(payload.length).subarray(1), Buffer.from([type, flags]), uint32(id)]);
    this.socket.write(Buffer.concat([head, payload]));
  }

  /** Begins a request. Any but a `GET` stays open for its body. */
  request(id, path, method = "GET") {
    const fields = { ":method": method, ":scheme": "https", ":authority": "a.test", ":path": path };
    const counted = (text) => String.fromCharCode(text.length) + text;
    const block = Object.entries(fields).map(([name, value]) => `\0${counted(name)}${counted(value)}`);
    this.send(HEADERS, END_HEADERS | (method === "GET" ? END_STREAM : 0), id, Buffer.from(block.join("")));
  }

  grant(id, bytes) {
    this.send(WINDOW_UPDATE, 0, id, uint32(bytes));
  }

  reset(id, code) {
    this.send(RST_STREAM, 0, id, uint32(code));
  }

  /** Returns what has come on a stream: the body's length, whether it has ended, and the code of a reset. */
  stream(id) {
    const frames = this.frames.filter((frame) => frame.id === id);
    const data = frames.filter(({ type }) => type === DATA);
    return {
      length: data.reduce((total, { payload }) => total + payload.length, 0),
      hasEnded: frames.some(({ type, flags }) => type <= HEADERS && flags & END_STREAM),
      reset: frames.find(({ type }) => type === RST_STREAM)?.payload.readUInt32BE(0),
    };
  }
}
