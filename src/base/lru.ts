/** The options of an `LRUCache` with so many entries. Its own `max` takes the memory for all of them at once. */
export function atMost(entries: number): { maxSize: number; sizeCalculation: () => number } {
  return { maxSize: entries, sizeCalculation: () => 1 };
}
