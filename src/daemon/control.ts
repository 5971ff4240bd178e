// The socket beside the PID file, by which `-k` gets an answer. A request is a word and a line break, and its answer is JSON.
import { once } from "node:events";
import { closeSync, lstatSync, openSync, unlinkSync } from "node:fs";
import { connect, createServer, type Server, type Socket } from "node:net";
import { basename, dirname } from "node:path";
import { Failure } from "../base/errors.ts";
import type { Status } from "../status/status.ts";

export interface ReloadOutcome {
  readonly succeeded: boolean;
  /** The errors, and whatever could not be done although the reload went ahead. */
  readonly problems: readonly string[];
  readonly verdict: string;
}

export interface Answers {
  status: Status;
  reload: ReloadOutcome;
  /** This answer comes once the ports are free. */
  "graceful-stop": true;
}

export type Controls = { readonly [Word in keyof Answers]: () => Promise<Answers[Word]> };

/** The longest path that fits in a socket's address, on macOS too. Node would silently cut a longer one. */
const MAX_ADDRESS_LENGTH = 100;
const MAX_REQUEST_LENGTH = 64;

export function socketPath(pidFile: string): string {
  return `${pidFile}.sock`;
}

/** Returns the address for a socket's path. A long path is reached through its folder's descriptor, which `release` closes. */
function addressOf(path: string): { address: string; release(): void } {
  if (Buffer.byteLength(path) <= MAX_ADDRESS_LENGTH) return { address: path, release: () => undefined };
  const folder = openSync(dirname(path), "r");
  const address = `/proc/self/fd/${folder}/${basename(path)}`;
  if (Buffer.byteLength(address) <= MAX_ADDRESS_LENGTH) return { address, release: () => closeSync(folder) };
  closeSync(folder);
  throw new Error("its name is too long");
}

function removeSocket(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isSocket()) unlinkSync(path);
}

function answer(socket: Socket, controls: Controls): void {
  let request = "";
  socket.on("error", () => undefined);
  socket.on("data", async function read(chunk) {
    request += chunk;
    if (!request.includes("\n") && request.length < MAX_REQUEST_LENGTH) return;
    socket.off("data", read);
    const word = request.trim();
    const found = Object.hasOwn(controls, word) ? await controls[word as keyof Controls]() : null;
    socket.end(`${JSON.stringify(found)}\n`);
  });
}

/** Listens at the control socket, to which only the user who started the server may connect. `close` removes it. */
export function openControl(pidFile: string, controls: Controls, onError: (error: unknown) => void): Server {
  const server = createServer((socket) => answer(socket, controls)).on("error", onError);
  const mask = process.umask(0o177);
  try {
    removeSocket(socketPath(pidFile));
    const { address, release } = addressOf(socketPath(pidFile));
    server.listen(address).once("close", release).unref();
  } catch (error) {
    onError(error);
  } finally {
    process.umask(mask);
  }
  return server;
}

/** Connects to a server's control socket. It rejects if nothing listens there, as with a server of an earlier release. */
export async function connectControl(pidFile: string): Promise<Socket> {
  const { address, release } = addressOf(socketPath(pidFile));
  const socket = connect(address);
  await once(socket, "connect").finally(release);
  return socket;
}

export async function ask<Word extends keyof Answers>(
  socket: Socket,
  word: Word,
  seconds: number,
): Promise<Answers[Word]> {
  socket.setTimeout(seconds * 1000, () =>
    socket.destroy(new Failure(`The server has not answered in ${seconds} seconds.`)),
  );
  socket.write(`${word}\n`);
  try {
    return JSON.parse(Buffer.concat(await socket.toArray()).toString());
  } catch (error) {
    throw error instanceof Failure ? error : new Failure("The server ended before it answered.");
  }
}
