// Back ends for the proxy's tests, each on a free port.
import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";

/** `sockets` holds every connection that it has accepted. */
export async function listening(server, where = { port: 0, host: "127.0.0.1" }) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => undefined)));
  await once(server.listen(where), "listening");
  const stop = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(stop);
  const { port } = server.address();
  const open = () => sockets.filter((socket) => !socket.destroyed).length;
  return { server, port, url: `http://127.0.0.1:${port}/`, sockets, open, stop };
}

/** A stock Node server. */
export const httpBackend = (handle, where) => listening(createHttpServer(handle), where);

/** `answer(socket, text, count)` is called with each piece of input, and how many its connection has had before. */
export async function rawBackend(answer) {
  const heard = [];
  const server = createServer({ noDelay: true }, (socket) => {
    let count = 0;
    socket.setEncoding("latin1").on("data", (text) => {
      heard.push(text);
      answer(socket, text, count++);
    });
  });
  return { ...(await listening(server)), heard };
}

export async function closedPort() {
  const { port, stop } = await listening(createServer());
  stop();
  return port;
}

export const ok = (body, fields = "") =>
  `HTTP/1.1 200 OK\r\n${fields}Content-Length: ${body.length}\r\n\r\n${body}`;
