import { onTestFinished } from "vitest";
import { Backends } from "../../src/backend/backends.ts";
import { clock } from "../../src/base/clock.ts";
import { hostsResolver } from "../../src/base/dns/hosts-file.ts";
import { chooseAcceptor } from "../../src/base/transport/accept.ts";

await chooseAcceptor();

export function backendAt(address, own) {
  const where = typeof address === "number" ? { host: "127.0.0.1", port: address } : address;
  return {
    address: where,
    connectTimeoutMs: 5000,
    timeoutMs: 5000,
    reusesConnections: true,
    retryMs: 0,
    ...own,
  };
}

/** A request's body of these pieces. A promise among them is waited for. */
export function bodyOf(pieces, length) {
  const left = pieces.map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece));
  return { length, limit: 0, read: () => left.shift() };
}

/** `ask` gives a response with its body as `text`. */
export function client(resolver = hostsResolver("", "box.test")) {
  const backends = new Backends(resolver);
  onTestFinished(() => backends.retire());
  const send = (backend, { body, ...own } = {}, downstream = { hasLeft: false, body }) => {
    clock.tick();
    return backends.send(
      backend,
      { method: "GET", target: "/", fields: [["Host", "a.test"]], ...own },
      downstream,
    );
  };
  const ask = async (...request) => withText(await send(...request));
  return { backends, send, ask };
}

export async function withText(response) {
  const { body } = response;
  const copies = [];
  for await (const chunk of body.chunks ?? []) copies.push(Buffer.from(chunk));
  return Object.assign(response, { text: `${body.chunks ? Buffer.concat(copies) : body}` });
}
