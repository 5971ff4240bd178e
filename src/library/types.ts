// The types of the package's public interface. They import nothing of vhostd's, so that they can be shipped alone.
import type { Logger } from "pino";

/** Says which configuration to read. Give `config`, or `file`, or neither for `conf/httpd.conf`. */
export interface Options {
  /** The text of the whole configuration. */
  readonly config?: string;
  /** The server root, where relative paths start. The default is the current folder. */
  readonly root?: string;
  /** The main file, from `root`. */
  readonly file?: string;
  /** The rule set, which overrides `VhostRules`. */
  readonly rules?: "manual" | "1.2.2" | "2.4";
  /** A pino logger that gets all of a server's logs, in place of the files and streams that the configuration names. */
  readonly logger?: Pick<Logger, "fatal" | "error" | "warn" | "info" | "debug" | "trace" | "isLevelEnabled">;
}

export interface ExplainOptions extends Options {
  /** The local `IP:PORT` that the request arrives on. The default is where its URL resolves. */
  readonly via?: string;
  /** The client's IP address. The default is the local one. */
  readonly from?: string;
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Server {
  /** The URL of the first `Listen` line, such as `http://127.0.0.1:40123/`. */
  readonly url: string;
  /** The URL of each `Listen` line. */
  readonly urls: readonly string[];
  /** Reads the configuration again. If it cannot be used, this rejects with a `ConfigError`, and the old one stays. */
  reload(): Promise<void>;
  /** Stops listening, lets responses finish for up to `GracefulShutdownTimeout`, and writes the logs out. */
  close(): Promise<void>;
}

/** A line of a configuration. `line` is null where the whole file is meant. */
export interface Place {
  readonly file: string;
  readonly line: number | null;
}

export interface Finding extends Place {
  readonly code: string;
  readonly severity: "error" | "warning" | "note";
  readonly message: string;
  /** A request that shows the mistake. */
  readonly example: { readonly via: string; readonly host: string | null; readonly path: string } | null;
}

/** The error for a configuration that cannot be used. Its message has a line for each error. */
export interface ConfigError extends Error {
  readonly name: "ConfigError";
  readonly findings: readonly Finding[];
}

/** What `vhostd -t --json` prints. */
export interface CheckResult {
  readonly ok: boolean;
  readonly findings: readonly Finding[];
}

/** The main server or a vhost. */
export interface ServerDescription extends Place {
  readonly name: string;
  readonly port: number;
  readonly kind: "main" | "name-based" | "ip-based" | "default";
  readonly documentRoot: string;
}

/** What `vhostd explain --json` prints. The manual has the fields that are not typed here. */
export interface Explanation {
  /** The server that the connection's address chose. */
  readonly connection: ServerDescription;
  /** The server that responds. */
  readonly server: ServerDescription;
  /** The response's status, or null if a back end would respond. */
  readonly status: number | null;
  /** The file that is served. */
  readonly path: string | null;
  /** Where a redirect leads. */
  readonly location: string | null;
  /** Why the response is not the file that the URL names. */
  readonly reason: string | null;
  readonly decidedBy: Place | null;
  readonly steps: readonly { readonly step: string; readonly outcome: string }[];
  readonly [field: string]: unknown;
}
