import { isEmbedded } from "./embedded.ts";
import { loadV8 } from "./on-demand.ts";

/** Estimates the bytes of V8's heap that a piece of plain data takes. An object that it holds twice counts once. */
export function heapSize(data: unknown): number {
  const seen = new Set<object>();
  const pending = [data];
  let size = 0;
  while (pending.length > 0) {
    const value = pending.pop();
    // A long string is nearly always a slice of the text that it was read from, which the caller counts.
    if (typeof value === "string" || typeof value === "bigint") size += 32;
    if (typeof value !== "object" || value === null || seen.has(value)) continue;
    seen.add(value);
    const isTable = value instanceof Map || value instanceof Set;
    const parts = isTable ? [...value.keys(), ...value.values()] : Object.values(value);
    size += isTable ? 200 + 20 * parts.length : (Array.isArray(value) ? 56 : 24) + 8 * parts.length;
    for (const part of parts) pending.push(part);
  }
  return size;
}

let isTight = false;

/**
 * Makes V8 grow the heap in small steps. By default it grows to four times what is in use, which is costly with a
 * large cache.
 */
export function keepHeapTight(): void {
  if (isTight || isEmbedded()) return;
  isTight = true;
  loadV8().setFlagsFromString("--heap-growing-percent=10");
}
