import { SocketTransport } from "./socket.ts";

/** A transport over a TLS socket whose handshake is done. */
export class TlsTransport extends SocketTransport {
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
