import type { Receiver, Transport } from "./transport.ts";

/** A `Counter` is told how many bytes have passed in each direction. */
export type Counter = (fromClient: number, toClient: number) => void;

/** Passes bytes both ways, each as fast as its reader takes them. `closed` resolves once both transports are closed. */
export function splice(client: Transport, server: Transport, count: Counter): Splice {
  let open = 2;
  let close = (): void => undefined;
  const closed = new Promise<void>((resolve) => {
    close = () => {
      client.destroy();
      server.destroy();
      resolve();
    };
  });

  const pipe = (from: Transport, to: Transport): Receiver => {
    let hasEnded = false;
    return {
      receive(bytes) {
        to.write(Buffer.from(bytes, "latin1"));
        count(from === client ? bytes.length : 0, from === client ? 0 : bytes.length);
        if (to.queued <= to.slack) return;
        from.pause();
        to.onDrain(() => from.resume());
      },
      endInput() {
        if (hasEnded) return;
        hasEnded = true;
        to.onDrain(() => (--open === 0 ? close() : to.end()));
      },
      // What one side sent before it broke is still delivered.
      destroy: () => (to.queued === 0 ? close() : to.onDrain(close)),
    };
  };

  server.read(pipe(server, client));
  client.read(pipe(client, server));
  if (client.destroyed || server.destroyed) close();
  return { closed, close };
}

export interface Splice {
  readonly closed: Promise<void>;
  close(): void;
}
