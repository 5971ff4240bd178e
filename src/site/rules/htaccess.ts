import type { Bytes } from "../../base/bytes.ts";
import { FileCache } from "../../base/file-cache.ts";
import { MIB } from "../../base/files.ts";
import type { Globals, Server } from "../../config/model/config.ts";
import type { Layer } from "../../config/model/rules.ts";
import { formatProblem, type Problem } from "../../config/problem.ts";
import { type Htaccess, readHtaccess } from "../../config/read/htaccess.ts";
import { fileError, Refusal } from "../refusal.ts";

export type Warn = (server: Server, problem: Problem) => void;

/** Reads folders' `.htaccess` files, each again only when it has changed. */
export class AccessFiles {
  private readonly cache = new FileCache<Htaccess>(8 * MIB);
  private readonly globals: Globals;
  private readonly warn: Warn;

  constructor(globals: Globals, warn: Warn) {
    this.globals = globals;
    this.warn = warn;
  }

  /** A file that is there and cannot be used refuses the request: its rules may be what guards the folder. */
  read(server: Server, folder: Bytes, overrides: number): Layer | Refusal | undefined {
    for (const name of server.settings.accessFileNames) {
      const path = folder + name;
      try {
        const file = this.cache.read(
          path,
          MIB,
          (bytes) => this.parse(server, bytes, path, overrides),
          `${overrides}`,
        );
        if (!file) continue;
        const errors = file.problems.filter(({ severity }) => severity === "error");
        return errors.length === 0
          ? file.layer
          : new Refusal(500, errors.slice(0, 10).map(formatProblem).join(" "));
      } catch (error) {
        const refusal = fileError(error, path);
        if (refusal.status !== 404) return refusal;
      }
    }
    return undefined;
  }

  private parse(server: Server, bytes: Buffer, path: Bytes, overrides: number): Htaccess {
    const file = readHtaccess(bytes, path, overrides, this.globals);
    for (const problem of file.problems) if (problem.severity === "warning") this.warn(server, problem);
    return file;
  }
}
