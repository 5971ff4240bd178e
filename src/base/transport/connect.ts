// Opens connections to back ends. A failed write does not close one: a server that refuses an upload may respond
// and close, and its response is still there to be read.
import { connect as connectSocket, type Socket } from "node:net";
import { connectHandle } from "./handle.ts";
import { SocketTransport } from "./socket.ts";
import type { Destination, Transport } from "./transport.ts";

let usesHandles = false;

/** Has outgoing connections use handles too. Call it once the handles have passed their check. */
export function connectByHandles(): void {
  usesHandles = true;
}

/** Opens a connection. `done` is called once, in a later turn, unless the transport is destroyed first. */
export function connect(to: Destination, done: (error?: Error) => void): Transport {
  return usesHandles ? connectHandle(to, done) : new SocketTransport(openSocket(to, done));
}

function openSocket(to: Destination, done: (error?: Error) => void): Socket {
  const where = "path" in to ? to : { host: to.address, port: to.port };
  const socket = connectSocket({ ...where, allowHalfOpen: true, noDelay: true });
  socket.once("error", done).once("connect", () => {
    socket.off("error", done);
    done();
  });
  return ignoringWriteErrors(socket);
}

/** Keeps a socket readable after a write has failed, where Node would destroy it. */
function ignoringWriteErrors<T extends Socket>(socket: T): T {
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, callback) => write.call(socket, chunk, encoding, () => callback());
  socket._writev = (chunks, callback) => writev?.call(socket, chunks, () => callback());
  return socket;
}
