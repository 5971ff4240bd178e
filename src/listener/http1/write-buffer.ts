import type { Transport } from "../../base/transport/transport.ts";

/** Collects a connection's output until the end of the turn, so that its responses leave in one write. */
export class WriteBuffer {
  readonly transport: Transport;
  length = 0;
  /** These bytes wait to be written. There is nearly always just one buffer, which then needs no array. */
  private pending: Buffer | Buffer[] | undefined = undefined;

  constructor(transport: Transport) {
    this.transport = transport;
  }

  add(bytes: Buffer): void {
    this.length += bytes.length;
    if (!this.pending) this.pending = bytes;
    else if (Array.isArray(this.pending)) this.pending.push(bytes);
    else this.pending = [this.pending, bytes];
  }

  flush(): void {
    const { pending } = this;
    if (!pending) return;
    this.length = 0;
    this.pending = undefined;
    if (Array.isArray(pending)) this.transport.writev(pending);
    else this.transport.write(pending);
  }
}
