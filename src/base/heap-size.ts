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
