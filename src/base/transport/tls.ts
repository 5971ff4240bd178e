import { SocketTransport } from "./socket.ts";

/** A transport over a TLS socket whose handshake is done. */
export class TlsTransport extends SocketTransport {
  /** This much may be queued, since Node reports a TLS write as done only in the next turn, and waiting costs more than writing. */
  override readonly slack = 32 * 1024;
  private isClosing = false;
  private drainCallback: (() => void) | undefined = undefined;

  override get destroyed(): boolean {
    return this.isClosing || this.socket.destroyed;
  }

  override write(bytes: Buffer): void {
    this.socket.write(bytes, this.afterWrite);
  }

  override writev(buffers: Buffer[]): void {
    this.socket.cork();
    for (const bytes of buffers) this.write(bytes);
    this.socket.uncork();
  }

  /** Waits for the last write's own callback. Every response waits here, so an empty write would cost each a system call. */
  override onDrain(callback: () => void): void {
    this.drainCallback = callback;
    this.afterWrite();
  }

  private readonly afterWrite = (): void => {
    const { drainCallback } = this;
    if (!drainCallback || (this.queued > 0 && !this.socket.destroyed)) return;
    this.drainCallback = undefined;
    drainCallback();
  };

  override reset(): void {
    this.socket.destroy();
  }

  /**
   * Closes the connection, with `close_notify` if nothing is queued. Without that alert, clients assume a truncated
   * response.
   */
  override destroy(): void {
    const { socket } = this;
    this.isClosing = true;
    if (socket.writable && this.queued === 0) {
      socket.end();
      setImmediate(() => socket.destroy());
    } else {
      socket.destroy();
    }
    this.afterWrite();
  }
}
