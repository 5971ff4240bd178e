import { clock } from "../base/clock.ts";
import type { Resolver } from "../base/dns/resolver.ts";

/** How long a lookup serves for new connections, so that a back end that keeps none does not cost one per request. */
const MAX_AGE_TO_DIAL_MS = 1000;
/** How often the name is looked up while only kept connections are used. */
const MAX_AGE_TO_REUSE_MS = 5000;

/** The IP addresses of one back end's name, in the order in which they are tried. */
export class AddressBook {
  private readonly host: string;
  private readonly resolver: Resolver;
  /** The result of the latest lookup that found any. */
  private addresses: string[] = [];
  private foundAt = Number.NEGATIVE_INFINITY;
  private askedAt = Number.NEGATIVE_INFINITY;
  private lookup: Promise<void> | undefined = undefined;

  constructor(host: string, resolver: Resolver) {
    this.host = host;
    this.resolver = resolver;
  }

  /** Returns the addresses for a new connection. Rejects if there is none. */
  async list(): Promise<readonly string[]> {
    if (clock.now - this.foundAt >= MAX_AGE_TO_DIAL_MS) await this.refresh();
    return this.addresses;
  }

  /** Returns whether the name has lost an address. It never waits, and a lookup that fails changes nothing. */
  lacks(address: string): boolean {
    if (!this.lookup && clock.now - this.askedAt >= MAX_AGE_TO_REUSE_MS)
      this.refresh().catch(() => undefined);
    return !this.addresses.includes(address);
  }

  /** Moves an address to the front of the list. */
  prefer(address: string): void {
    this.addresses.sort((one, other) => Number(other === address) - Number(one === address));
  }

  /** Moves the first address to the end of the list. */
  rotate(): void {
    this.addresses.push(...this.addresses.splice(0, 1));
  }

  private refresh(): Promise<void> {
    this.askedAt = clock.now;
    this.lookup ??= this.resolver
      .addresses(this.host)
      .then((found) => {
        if (found.length === 0) throw new Error("its name has no address");
        // The addresses that remain keep their order.
        this.addresses = [...new Set([...this.addresses.filter((each) => found.includes(each)), ...found])];
        this.foundAt = clock.now;
      })
      .finally(() => {
        this.lookup = undefined;
      });
    return this.lookup;
  }
}
