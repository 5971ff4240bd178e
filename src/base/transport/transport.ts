import type { Socket } from "node:net";
import type { Endpoint, Ends } from "../address.ts";
import type { Bytes } from "../bytes.ts";

export type Destination = Endpoint | { readonly path: string };

/** A `Receiver` takes a transport's input, and is told when that ends. */
export interface Receiver {
  receive(bytes: Bytes): void;
  /** The far end has closed its sending side. It may still read. */
  endInput(): void;
  /** The transport is broken, as after a reset. */
  destroy(): void;
}

/** A two-way stream of bytes: all that a connection knows of its socket. */
export interface Transport extends Ends {
  readonly destroyed: boolean;
  /** How many bytes have been written that the kernel has not yet taken. */
  readonly queued: number;
  /** How many bytes may be queued before the client counts as falling behind. */
  readonly slack: number;
  /** Starts to read, or hands the reading over. The receiver is told if the input has already ended. */
  read(receiver: Receiver): void;
  /** Stops reading, and keeps these bytes for whoever reads next. */
  unread(bytes: Bytes): void;
  pause(): void;
  resume(): void;
  /** Writes bytes, which must not change until they have drained. */
  write(bytes: Buffer): void;
  /** Writes several buffers in one system call. */
  writev(buffers: Buffer[]): void;
  /** Calls back, perhaps at once, when nothing is queued or the transport is destroyed. Only one caller may wait at a time. */
  onDrain(callback: () => void): void;
  setNoDelay(): void;
  /** Closes the sending side, and reads on. */
  end(): void;
  destroy(): void;
  /** Closes so that the far end sees an error, and not the end of the stream. */
  reset(): void;
  /** Gives the connection up to a protocol that needs a stream, as TLS does. The transport is then spent. */
  detach(): Socket;
}

/** Settles when the kernel has all that was written, and every other connection has had a turn. */
export function drained(transport: Pick<Transport, "onDrain">): Promise<void> {
  return new Promise((resolve) => transport.onDrain(() => setImmediate(resolve)));
}
