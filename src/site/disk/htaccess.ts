import { type Bytes, toText } from "../../base/bytes.ts";
import { FileCache } from "../../base/file-cache.ts";
import { MIB } from "../../base/files.ts";
import { heapSize } from "../../base/heap-size.ts";
import { joinPath } from "../../base/paths.ts";
import { keepHeapTight } from "../../base/v8-flags.ts";
import type { Globals, Server } from "../../config/model/config.ts";
import type { Grants } from "../../config/model/rules/permissions.ts";
import type { Layer } from "../../config/model/rules/rules.ts";
import { formatProblem, type Problem } from "../../config/problem.ts";
import { type Htaccess, readHtaccess } from "../../config/read/htaccess.ts";
import { compiledCount } from "../../lang/pattern/pattern.ts";
import { fileError, Refusal } from "../refusal.ts";
import { lookAt, lookupError } from "./entry.ts";

export type Warn = (server: Server, problem: Problem) => void;

/** The bytes that parsed `.htaccess` files may take. */
const CACHE_SIZE = 96 * MIB;
/** The smaller cache for when not all files fit. Some are then parsed again and again, and their garbage needs the other half. */
const CACHE_SIZE_ONCE_FULL = CACHE_SIZE / 2;
/** How many patterns may be compiled before the cache is emptied. Each stays with its file, and this many take about 15 MB. */
const MAX_COMPILED = 10_000;
/** How many bytes of rules may be parsed in one epoch. As many may have left the cache meanwhile. */
const TURNOVER = 4 * MIB;

/** Estimates the memory of a parsed file. Lists other than the rewrite rules grow by `push`, and so have unused capacity. */
function weigh({ layer: { rewriting, ...others }, problems }: Htaccess): number {
  return heapSize(rewriting) + Math.ceil(1.6 * heapSize([others, problems]));
}

/** Reads folders' `.htaccess` files, each again only when it has changed. */
export class AccessFiles {
  /** A number that changes when files may have left the cache. Rules must not be held past a change, or their memory stays. */
  epoch = 0;
  private readInEpoch = 0;
  private cache = this.newCache(CACHE_SIZE);
  private compiledBefore = compiledCount();
  private readonly globals: Globals;
  private readonly warn: Warn;

  constructor(globals: Globals, warn: Warn) {
    this.globals = globals;
    this.warn = warn;
  }

  /** Returns a folder's own rules, if it has any. A file that cannot be used refuses the request, since it may hold a guard. */
  read(server: Server, folder: Bytes, realFolder: Bytes, grants: Grants): Layer | Refusal | undefined {
    for (const name of server.settings.accessFileNames) {
      const real = joinPath(realFolder, name);
      try {
        if (lookAt(real)) return this.load(server, folder + name, real, grants);
      } catch (error) {
        const refusal = lookupError(error, folder + name);
        if (refusal.status !== 404) return refusal;
      }
    }
    return undefined;
  }

  private newCache(size: number): FileCache<Htaccess> {
    this.epoch++;
    return new FileCache(size, (file) => {
      const weight = weigh(file);
      this.readInEpoch += weight;
      if (this.readInEpoch > TURNOVER) {
        this.readInEpoch = 0;
        this.epoch++;
      }
      return weight;
    });
  }

  private load(server: Server, path: Bytes, real: Bytes, grants: Grants): Layer | Refusal {
    if (this.cache.size > 16 * MIB) keepHeapTight();
    if (this.cache.size > CACHE_SIZE - 2 * MIB) this.cache = this.newCache(CACHE_SIZE_ONCE_FULL);
    if (compiledCount() - this.compiledBefore > MAX_COMPILED) {
      this.cache.clear();
      this.epoch++;
      this.compiledBefore = compiledCount();
    }
    try {
      const file = this.cache.read(
        real,
        MIB,
        (bytes) => this.parse(server, bytes, path, grants),
        `${grants.overrides} ${grants.overrideList} ${path} `,
      );
      if (!file)
        return new Refusal(403, `${toText(path)} is a link that leads nowhere, so its rules cannot be read`);
      const errors = file.problems.filter(({ severity }) => severity === "error");
      if (errors.length === 0) return file.layer;
      return new Refusal(500, errors.slice(0, 10).map(formatProblem).join(" "), [], {
        module: "core",
        at: errors[0]?.at,
      });
    } catch (error) {
      const refusal = fileError(error, path);
      return refusal.status === 404 ? new Refusal(403, refusal.reason) : refusal;
    }
  }

  private parse(server: Server, bytes: Buffer, path: Bytes, grants: Grants): Htaccess {
    const file = readHtaccess(bytes, path, grants, this.globals);
    for (const problem of file.problems) if (problem.severity !== "error") this.warn(server, problem);
    return file;
  }
}
