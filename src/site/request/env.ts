import type { Bytes } from "../../base/bytes.ts";

export type EnvEntry = readonly [name: string, value: Bytes];

export interface ReadonlyEnv extends Iterable<EnvEntry> {
  get(name: string): Bytes | undefined;
  has(name: string): boolean;
}

/** A request's environment variables. As in Apache, a name is found in any case, and keeps its first spelling. */
export class Env implements ReadonlyEnv {
  private readonly entries = new Map<string, EnvEntry>();

  constructor(...sources: readonly (Iterable<EnvEntry> | undefined)[]) {
    for (const source of sources) for (const [name, value] of source ?? []) this.set(name, value);
  }

  get size(): number {
    return this.entries.size;
  }

  get(name: string): Bytes | undefined {
    return this.entries.get(name.toLowerCase())?.[1];
  }

  has(name: string): boolean {
    return this.entries.has(name.toLowerCase());
  }

  set(name: string, value: Bytes): this {
    const key = name.toLowerCase();
    this.entries.set(key, [this.entries.get(key)?.[0] ?? name, value]);
    return this;
  }

  delete(name: string): void {
    this.entries.delete(name.toLowerCase());
  }

  [Symbol.iterator](): Iterator<EnvEntry> {
    return this.entries.values();
  }
}
