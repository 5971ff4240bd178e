import { SocketTransport } from "./socket.ts";

/** A transport over a TLS socket whose handshake is done. */
export class TlsTransport extends SocketTransport {
  /** Node reports a TLS write as done only in the next turn, and to wait for each would cost more than the write. */
  override readonly slack = 32 * 1024;
  private isClosing = false;

  override get destroyed(): boolean {
    return this.isClosing || this.socket.destroyed;
  }

  /** Sends `close_notify` if that needs no wait. Clients take its absence for a response that was cut. */
  override destroy(): void {
    const { socket } = this;
    this.isClosing = true;
    if (socket.writable && socket.writableLength === 0) {
      socket.end();
      setImmediate(() => socket.destroy());
    } else {
      socket.destroy();
    }
  }
}
