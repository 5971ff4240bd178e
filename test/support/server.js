import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { onTestFinished, vi } from "vitest";
import { Programs } from "../../src/backend/programs/programs.ts";
import { chooseAcceptor } from "../../src/base/transport/accept.ts";
import { programPolicyOf } from "../../src/daemon/backends.ts";
import { Http1Connection } from "../../src/listener/http1/connection.ts";
import { Service } from "../../src/listener/service.ts";
import { Batches } from "../../src/log/batches.ts";
import { RawClient } from "./client.js";
import { configure } from "./root.js";

const acceptor = await chooseAcceptor();
if (acceptor.fault) throw new Error(`The fast transport failed its check: ${acceptor.fault}`);

/** As long as a change on disk may take to show. */
export const moment = () => delay(100);

export function endpoint(text) {
  const [, address, port] = /^\[?(.*?)\]?:(\d+)$/.exec(text);
  return { address, port: Number(port) };
}

/** Breaks a transport just after the next request has been read, as a client's reset would. */
function dropOnceRead(transport) {
  const spy = vi.spyOn(Http1Connection.prototype, "receive").mockImplementation(function (bytes) {
    spy.mockRestore();
    this.receive(bytes);
    setImmediate(() => transport.destroy());
  });
}

/** Serves in this process on a free port. Each connection is presented with the addresses that the test names. */
export async function serve(text, options) {
  const { config, root, resolver } = await configure(text, options);
  const logs = new Map();
  const batches = new Batches((target, lines) => logs.set(target, (logs.get(target) ?? "") + lines));
  const programs = new Programs((_, message) => batches.for("/dev/stderr").add(`${message}\n`));
  programs.adopt(programPolicyOf(config));
  const service = new Service(config, resolver, batches, undefined, programs.lease);
  const listener = createServer({ allowHalfOpen: true }).listen(0, "127.0.0.1");
  await once(listener, "listening");
  acceptor.attach(listener, (transport) => listener.emit("transport", transport));
  onTestFinished(() => {
    listener.close();
    void service.stop();
    return programs.stop(0);
  });

  async function connect(to = "127.0.0.1:80", from = "127.0.0.1", { preface, tls } = {}) {
    const { address, port } = endpoint(to);
    const accepted = once(listener, "transport").then(([transport]) => {
      service.accept(transport, port, {
        localAddress: address,
        remoteAddress: from,
        get destroyed() {
          return transport.destroyed;
        },
      });
      return transport;
    });
    const client = await RawClient.open(listener.address().port);
    if (preface) await client.send(preface);
    const farEnd = await accepted;
    const extras = { farEnd, dropOnceRead: () => dropOnceRead(farEnd) };
    return Object.assign(tls === undefined ? client : await client.secure(tls), extras);
  }

  async function get(path, { to, from, preface, tls, ...request } = {}) {
    const client = await connect(to, from, { preface, tls });
    const answer = await client.get(path, request);
    client.socket.destroy();
    return tls === undefined ? answer : { ...answer, certificate: client.certificate };
  }

  function log(name) {
    batches.flush();
    return logs.get(name ? `${root}/${name}` : "/dev/stderr") ?? "";
  }

  return {
    root,
    service,
    programs,
    connect,
    get,
    log,
    status: async (...request) => (await get(...request)).status,
  };
}

/** One server, main.test, with these lines and with these files under htdocs/. */
export function serveSite(lines, documents = {}, { files, ...options } = {}) {
  const placed = Object.entries(documents).map(([name, content]) => [`htdocs/${name}`, content]);
  return serve(`ServerName main.test\n${lines}`, {
    files: { ...Object.fromEntries(placed), ...files },
    ...options,
  });
}
