// Chooses the transport that accepted connections get.

import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import { isEmbedded } from "../embedded.ts";
import { describeError, Failure } from "../errors.ts";
import { connectByHandles } from "./connect.ts";
import { acceptHandles, connectHandle } from "./handle.ts";
import { SocketTransport } from "./socket.ts";
import type { Transport } from "./transport.ts";

const SELF_CHECK_MS = 5000;
/** The versions of Node that `scripts/checks/node-versions.js` tries. On others, the handles may fail in ways that no check sees. */
const TRIED_NODE_MAJORS: readonly number[] = [20, 22, 24];
const GREETING = "hello";

export interface Acceptor {
  /** Why the slower transport is in use although nobody asked for it. */
  readonly fault?: string;
  /** Has the server's connections passed to `accept`. Call it as soon as the server listens. */
  attach(server: Server, accept: (transport: Transport) => void): void;
}

function acceptSockets(server: Server, accept: (transport: Transport) => void): void {
  server.on("connection", (socket) => accept(new SocketTransport(socket)));
}

/** Node's handles are reached through a deprecated call, which `--throw-deprecation` can make fatal. */
function defaultTransport(): "handle" | "socket" {
  const isTried = TRIED_NODE_MAJORS.includes(Number.parseInt(process.versions.node, 10));
  return isTried && !process.throwDeprecation ? "handle" : "socket";
}

/** Chooses the transport that `VHOSTD_TRANSPORT` names, or else the default. Handles must also pass a check. */
export async function chooseAcceptor(
  wanted = process.env.VHOSTD_TRANSPORT || defaultTransport(),
): Promise<Acceptor> {
  if (wanted === "socket" || isEmbedded()) return { attach: acceptSockets };
  if (wanted !== "handle") {
    throw new Failure(`VHOSTD_TRANSPORT is "${wanted}". Set it to socket or handle, or leave it unset.`);
  }
  try {
    await selfCheck();
    connectByHandles();
    return { attach: acceptHandles };
  } catch (error) {
    return { attach: acceptSockets, fault: describeError(error) };
  }
}

/** Checks the handles by an echo on loopback, which uses connect, accept, read, half-close, both writes and shutdown. */
async function selfCheck(): Promise<void> {
  const check = new AbortController();
  const { signal } = check;
  const server = createServer().listen({ host: "127.0.0.1", port: 0, exclusive: true });
  const opened: Transport[] = [];
  // A handle that has changed may throw in one of Node's callbacks, where nothing else could catch it.
  const abort = (error: Error): void => check.abort(error);
  const timer = setTimeout(abort, SELF_CHECK_MS, new Error("its echo did not come back"));
  process.on("uncaughtException", abort);
  try {
    await once(server, "listening", { signal });
    acceptHandles(server, (transport) => {
      opened.push(transport);
      echo(transport);
    });
    const to = { address: "127.0.0.1", port: (server.address() as AddressInfo).port };
    const reply = await new Promise((resolve, reject) => {
      signal.onabort = () => reject(signal.reason);
      const client = connectHandle(to, (error) => (error ? reject(error) : greet(client, resolve)));
      opened.push(client);
    });
    if (reply !== `${GREETING} 127.0.0.1`) throw new Error("its echo came back wrong");
  } finally {
    clearTimeout(timer);
    process.off("uncaughtException", abort);
    for (const transport of opened) transport.destroy();
    server.close();
  }
}

function greet(transport: Transport, done: (reply: string) => void): void {
  let reply = "";
  const end = (): void => done(reply);
  transport.read({
    receive(bytes) {
      reply += bytes;
    },
    endInput: end,
    destroy: end,
  });
  transport.write(Buffer.from(GREETING));
  transport.end();
}

function echo(transport: Transport): void {
  transport.read({
    receive: (bytes) => transport.write(Buffer.from(bytes)),
    endInput() {
      transport.writev([Buffer.from(" "), Buffer.from(transport.remoteAddress ?? "")]);
      transport.end();
    },
    destroy: () => undefined,
  });
}
