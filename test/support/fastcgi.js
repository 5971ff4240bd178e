// FastCGI from the server's side, written from the specification and sharing no code with src/.
import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";

const [PARAMS, STDIN] = [4, 5];
export const [STDOUT, STDERR] = [6, 7];

export function record(type, content, padding = 0) {
  const header = Buffer.from([1, type, 0, 1, 0, 0, padding, 0]);
  header.writeUInt16BE(content.length, 4);
  return header.toString("latin1") + content + "\xff".repeat(padding);
}

export const END = record(3, "\0".repeat(8));

export function readRecords(text) {
  const records = [];
  let rest = Buffer.from(text, "latin1");
  while (rest.length >= 8 && rest.length >= 8 + rest.readUInt16BE(4) + rest[6]) {
    const end = 8 + rest.readUInt16BE(4);
    records.push({ type: rest[1], content: rest.toString("latin1", 8, end) });
    rest = rest.subarray(end + rest[6]);
  }
  return { records, rest: rest.toString("latin1") };
}

export function readPairs(content) {
  const bytes = Buffer.from(content, "latin1");
  let at = 0;
  const take = (length) => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  const length = () => (bytes[at] < 128 ? take(1)[0] : take(4).readUInt32BE() - 2 ** 31);
  const pairs = [];
  while (at < bytes.length) pairs.push([length(), length()].map((each) => take(each).toString("latin1")));
  return pairs;
}

export const reply = (socket, output) => socket.end(record(STDOUT, output) + END, "latin1");

/** A pool that keeps what it was asked, in `requests`, and calls `answer` once a request is whole. */
export async function fakePool(
  answer = (socket) => reply(socket, "Content-Type: text/plain\n\nran"),
  path,
  { isPaused = false } = {},
) {
  const requests = [];
  const sockets = [];
  const server = createServer({ pauseOnConnect: isPaused }, (socket) => {
    const request = { variables: {}, body: "" };
    let unread = "";
    sockets.push(socket.setEncoding("latin1").on("error", () => undefined));
    socket.on("data", (text) => {
      const { records, rest } = readRecords(unread + text);
      unread = rest;
      for (const { type, content } of records) {
        if (type === PARAMS) Object.assign(request.variables, Object.fromEntries(readPairs(content)));
        if (type === STDIN) request.body += content;
        if (type !== STDIN || content !== "") continue;
        requests.push(request);
        answer(socket, request);
      }
    });
  });
  await once(path ? server.listen(path) : server.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(close);
  return { address: path ? `unix:${path}` : `127.0.0.1:${server.address().port}`, requests, sockets, close };
}
