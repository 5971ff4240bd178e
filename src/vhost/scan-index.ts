import { comparableHost } from "../base/address.ts";
import type { Bytes } from "../base/bytes.ts";
import { obtain, setFirst } from "../base/collections.ts";
import { isSegmentPrefix } from "../base/paths.ts";
import { hasWildcard } from "../base/wildcard.ts";
import { ANY_PORT, type Server } from "../config/model/config.ts";
import { AliasIndex } from "./alias-index.ts";
import { NameFilter } from "./name-filter.ts";

function earlier(best: Server | undefined, other: Server | undefined, before: number): Server | undefined {
  return other && other.order < (best?.order ?? before) ? other : best;
}

/**
 * An index that gives the same result as scanning the vhosts in file order. The earliest match wins, so each key
 * needs only the earliest vhost that has it. Vhosts must be added in file order.
 */
export class ScanIndex {
  private readonly anyPort = new Map<string, Server>();
  private readonly byPort = new Map<number, Map<string, Server>>();
  private readonly wildcards = new AliasIndex();
  private readonly paths = new Map<Bytes, Server>();
  private readonly pathLengths = new Set<number>();
  private filter: NameFilter | undefined = undefined;

  addName(name: string, port: number, server: Server): void {
    const names = port === ANY_PORT ? this.anyPort : obtain(this.byPort, port, () => new Map());
    setFirst(names, comparableHost(name), server);
    this.filter = undefined;
  }

  addAliasesAndPath(server: Server): void {
    for (const alias of server.serverAliases) {
      if (hasWildcard(alias)) this.wildcards.add(alias.toLowerCase(), server);
      else this.addName(alias, ANY_PORT, server);
    }
    if (server.serverPath !== undefined) {
      setFirst(this.paths, server.serverPath, server);
      this.pathLengths.add(server.serverPath.length);
    }
  }

  /** Returns the earliest vhost below the order `before` that has a name, which is in the form of `comparableHost`. */
  byName(name: string, port: number, before: number): Server | undefined {
    this.filter ??= new NameFilter(
      [this.anyPort, ...this.byPort.values()].flatMap((names) => [...names.keys()]),
    );
    if (!this.filter.mayHave(name)) return this.wildcards.earliest(name, before);
    const named = earlier(undefined, this.byPort.get(port)?.get(name), before);
    const best = earlier(named, this.anyPort.get(name), before);
    return this.wildcards.earliest(name, best?.order ?? before) ?? best;
  }

  /** Returns the earliest vhost below the order `before` whose `ServerPath` is a prefix of the path. */
  byPath(path: Bytes, wholeSegments: boolean, before: number): Server | undefined {
    let best: Server | undefined;
    for (const length of this.pathLengths) {
      const prefix = path.slice(0, length);
      if (!wholeSegments || isSegmentPrefix(prefix, path))
        best = earlier(best, this.paths.get(prefix), before);
    }
    return best;
  }
}
