import type { Socket } from "node:net";

/** Bytes that wait for the end of the turn, so that a connection's responses leave in one write. */
export class Outbox {
  readonly socket: Socket;
  length = 0;
  /** There is nearly always just one, and it needs no list. */
  private first: Buffer | undefined = undefined;
  private rest: Buffer[] | undefined = undefined;

  constructor(socket: Socket) {
    this.socket = socket;
  }

  add(bytes: Buffer): void {
    this.length += bytes.length;
    if (!this.first) this.first = bytes;
    else if (this.rest) this.rest.push(bytes);
    else this.rest = [bytes];
  }

  flush(): void {
    const { socket, first, rest } = this;
    if (!first) return;
    this.length = 0;
    this.first = undefined;
    this.rest = undefined;
    if (rest) socket.cork();
    socket.write(first);
    if (!rest) return;
    for (const bytes of rest) socket.write(bytes);
    socket.uncork();
  }
}
