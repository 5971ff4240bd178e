import { obtain } from "../../base/collections.ts";

/** Finds by binary search the first index at which a test holds. The test must hold from there to the end. */
export function firstIndex<Item>(items: readonly Item[], holds: (item: Item) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(items[middle] as Item)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Finds the items whose key begins as a given text does. */
export class PrefixIndex<Item> {
  private readonly byKey = new Map<string, Item[]>();
  private readonly sorted: { readonly key: string; readonly item: Item }[];

  constructor(items: readonly Item[], keyOf: (item: Item) => string) {
    this.sorted = items.map((item) => ({ key: keyOf(item), item }));
    this.sorted.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));
    for (const { key, item } of this.sorted) obtain(this.byKey, key, () => []).push(item);
  }

  /** Returns the items whose key is a prefix of the text, or has it as a prefix. */
  related(text: string): Item[] {
    const [from, to] = this.longer(text);
    return [...this.shorter(text), this.sorted.slice(from, to).map(({ item }) => item)].flat();
  }

  countRelated(text: string): number {
    const [from, to] = this.longer(text);
    return this.shorter(text).reduce((count, { length }) => count + length, to - from);
  }

  private shorter(text: string): Item[][] {
    return Array.from(text, (_, length) => this.byKey.get(text.slice(0, length)) ?? []);
  }

  private longer(text: string): [from: number, to: number] {
    return [
      firstIndex(this.sorted, ({ key }) => key >= text),
      firstIndex(this.sorted, ({ key }) => key > text && !key.startsWith(text)),
    ];
  }
}
