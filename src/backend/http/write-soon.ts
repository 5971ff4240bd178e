import type { Bytes } from "../../base/bytes.ts";
import type { Transport } from "../../base/transport/transport.ts";

let pending: [Transport, Buffer][] = [];

/** Writes once the turn's other requests have been decided. Writes that come together wake the back end once. */
export function writeSoon(transport: Transport, text: Bytes): void {
  if (pending.push([transport, Buffer.from(text, "latin1")]) === 1) queueMicrotask(writeAll);
}

function writeAll(): void {
  const due = pending;
  pending = [];
  for (const [transport, bytes] of due) transport.write(bytes);
}
