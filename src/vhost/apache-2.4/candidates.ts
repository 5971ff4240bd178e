import { addressKey, comparableHost, type Endpoint } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import { obtain, setFirst } from "../../base/collections.ts";
import { remembered } from "../../base/remembered.ts";
import { ANY_ADDRESS, ANY_PORT, type Config, type Server } from "../../config/model/config.ts";
import { ScanIndex } from "../scan-index.ts";

/** The vhosts that have one address and port, either of which may be "any". */
export class Candidates {
  readonly address: string;
  readonly port: number;
  /** The vhosts, in file order. */
  readonly vhosts: [Server, ...Server[]];
  /** The indexes are made when first needed, since most addresses of a large file see no request for a while. */
  private indexes: { readonly own: ScanIndex; readonly written: Map<string, Server> } | undefined = undefined;

  constructor({ address, port }: Endpoint, first: Server) {
    this.address = address;
    this.port = port;
    this.vhosts = [first];
  }

  /** Returns the first vhost whose `ServerName` or `ServerAlias` fits a name in the form of `comparableHost`. */
  byName(name: string): Server | undefined {
    return this.indexed().own.byName(name, ANY_PORT, Number.POSITIVE_INFINITY);
  }

  /** Returns the first vhost whose `<VirtualHost>` line gives this address by that name. */
  byWrittenAddress(name: string): Server | undefined {
    return this.indexed().written.get(name);
  }

  byPath(path: Bytes): Server | undefined {
    return this.indexed().own.byPath(path, true, Number.POSITIVE_INFINITY);
  }

  private indexed(): NonNullable<Candidates["indexes"]> {
    if (this.indexes) return this.indexes;
    const own = new ScanIndex();
    const written = new Map<string, Server>();
    for (const vhost of this.vhosts) {
      // If the reverse lookup for a nameless vhost fails, Apache gives it a name that no client sends.
      if (vhost.nameSource !== "failed lookup") own.addName(vhost.name, ANY_PORT, vhost);
      own.addAliasesAndPath(vhost);
      for (const each of vhost.addresses) {
        if (each.address === this.address && each.port === this.port)
          setFirst(written, comparableHost(each.written), vhost);
      }
    }
    this.indexes = { own, written };
    return this.indexes;
  }
}

/** Returns each address's candidates by `addressKey`, in the order in which the addresses first appear. */
export const candidateTable = remembered((config: Config): ReadonlyMap<string, Candidates> => {
  const table = new Map<string, Candidates>();
  for (const vhost of config.vhosts) {
    for (const own of vhost.addresses) {
      const { vhosts } = obtain(table, addressKey(own.address, own.port), () => new Candidates(own, vhost));
      if (vhosts.at(-1) !== vhost) vhosts.push(vhost);
    }
  }
  return table;
});

/** Returns the vhosts that are written with exactly this address and port. */
export function candidatesOn(config: Config, address: string, port: number): Candidates | undefined {
  return candidateTable(config).get(addressKey(address, port));
}

/** Returns each set of candidates that a vhost is in. */
export function candidatesOf(config: Config, { addresses }: Server): Candidates[] {
  return [...new Set(addresses.flatMap(({ address, port }) => candidatesOn(config, address, port) ?? []))];
}

/** Returns the candidates for a connection. Only the closest fit counts, and the address matters before the port. */
export function candidatesAt(config: Config, { address, port }: Endpoint): Candidates | undefined {
  return (
    candidatesOn(config, address, port) ??
    candidatesOn(config, address, ANY_PORT) ??
    candidatesOn(config, ANY_ADDRESS, port) ??
    candidatesOn(config, ANY_ADDRESS, ANY_PORT)
  );
}
