import { lstatSync, type Stats, statSync } from "node:fs";
import { comparableHost } from "../../base/address.ts";
import { type Bytes, fsPath } from "../../base/bytes.ts";
import { FileCache } from "../../base/file-cache.ts";
import { MIB } from "../../base/files.ts";
import { matchesWildcard } from "../../base/wildcard.ts";
import type { FileTest } from "../../config/model/rules/rewrite.ts";
import type { ReadVariable } from "../../expression/variables.ts";
import type { RewriteHost } from "../../rewrite/host.ts";
import { MAP_FUNCTIONS, parseMapFile } from "../../rewrite/maps.ts";
import { DEFAULT_PORTS, formatOrigin } from "../../vhost/origin.ts";
import { SERVER } from "../request/inputs.ts";
import { fileError, Refusal } from "../request/refusal.ts";
import type { Round } from "../request/round.ts";
import { readVariable } from "../request/variables.ts";

const mapFiles = new FileCache<Map<Bytes, Bytes>>(65 * MIB);

const FILE_TESTS: Readonly<Record<FileTest, (stats: Stats) => boolean>> = {
  f: (stats) => stats.isFile(),
  d: (stats) => stats.isDirectory(),
  s: (stats) => stats.isFile() && stats.size > 0,
  l: (stats) => stats.isSymbolicLink(),
  x: (stats) => (stats.mode & 0o111) !== 0,
};

/** A round and the disk, as the rewrite engine asks for them. */
export class RoundHost implements RewriteHost {
  readonly isSubrequest: boolean;
  readonly longestUrl: number;
  readonly read: ReadVariable;
  readonly trace: RewriteHost["trace"];
  /** A map that could not be read. It may have been a list of what to refuse, so the run does not count. */
  failure: Refusal | undefined = undefined;
  private readonly round: Round;

  constructor(round: Round) {
    const { trace } = round;
    this.round = round;
    this.isSubrequest = round.isLookup;
    this.longestUrl = 2 * round.server.settings.limitRequestLine;
    this.read = (variable) => readVariable(round, variable);
    this.trace = trace && ((step) => trace.push(step));
  }

  query(): Bytes | undefined {
    return this.round.readQuery();
  }

  hasEncodedQuestionMark(): boolean {
    const { target, path } = this.round;
    return path.includes("?") || /%3f/i.test(target.path) || /%3f/i.test(this.query() ?? "");
  }

  origin(): string {
    return formatOrigin(this.round.origin());
  }

  isOwnOrigin(scheme: string, written: string, writtenPort: number | undefined): boolean {
    const { round } = this;
    const { name, urlPort, addresses, serverAliases } = round.server;
    const own = round.origin().scheme;
    const [host, port] = [comparableHost(written), writtenPort ?? DEFAULT_PORTS[own]];
    round.inputs.get(SERVER);
    if (scheme !== own) return false;
    if (
      addresses.some((address) => comparableHost(address.written) === host && (address.port || port) === port)
    )
      return true;
    return (
      port === urlPort && [name, ...serverAliases].some((alias) => matchesWildcard(alias.toLowerCase(), host))
    );
  }

  testFile(test: FileTest, path: Bytes): boolean {
    const { filename, entry, mapping } = this.round;
    try {
      // Nearly every test is of the file that the walk has just looked at.
      const isKnown = mapping && path === filename && test !== "l";
      const stats = isKnown
        ? entry?.stats
        : (test === "l" ? lstatSync : statSync)(fsPath(path), { throwIfNoEntry: false });
      return stats !== undefined && FILE_TESTS[test](stats);
    } catch {
      return false;
    }
  }

  lookUp(name: string, key: Bytes): Bytes | undefined {
    const map = this.round.server.lookupDefaults.rewriting?.maps.get(name);
    if (map?.kind !== "txt") return map && MAP_FUNCTIONS[map.name](key);
    try {
      const table = mapFiles.read(map.file, 64 * MIB, parseMapFile);
      if (!table) throw new Error("no such file");
      return table.get(key);
    } catch (error) {
      this.failure = new Refusal(500, fileError(error, map.file).reason);
      return undefined;
    }
  }

  setEnv(name: string, value: Bytes | undefined): void {
    this.round.setEnv(name, value);
  }
}
