// A draft is a configuration while it is being read. It holds what the lines say, before defaults, lookups and
// inheritance.
import type { Bytes } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { AcmeDraft } from "./acme.ts";
import type { AccessLog, Globals, LateDirective, Listen, Scheme, Settings } from "./config.ts";
import type { Macro } from "./definitions.ts";
import type { LogFormat } from "./log-format.ts";
import type { Layer } from "./rules/rules.ts";
import type { OwnLists } from "./site.ts";
import type { TlsDraft } from "./tls.ts";

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

export interface WrittenAddress {
  readonly host: string;
  readonly port: number | undefined;
}

export interface LogDraft extends Omit<AccessLog, "format"> {
  /** This is a format, a nickname that may be defined further down, or undefined for the server's default. */
  readonly format: LogFormat | string | undefined;
}

/** This tells what a server's `PhpFpm` lines name. It is "address" if any of them has one. */
export type PoolKind = "auto" | "address" | undefined;

export class ServerDraft {
  readonly at: Position;
  readonly lines = new Map<string, Position>();
  readonly addresses: WrittenAddress[] = [];
  /** This is the main server's `Port` as it stood at the `<VirtualHost>` line. */
  mainPortAbove: number | undefined = undefined;
  /** This port comes from `Port` or `ServerName`, whichever came last. */
  port: number | undefined = undefined;
  /** This port comes from `Port` alone. */
  portStatement: number | undefined = undefined;
  scheme: Scheme | undefined = undefined;
  name: string | undefined = undefined;
  serverAliases: string[] = [];
  serverPath: Bytes | undefined = undefined;
  resourceConfig: string | undefined = undefined;
  accessConfig: string | undefined = undefined;
  readonly settings: Partial<Mutable<Settings>> = {};
  tls: TlsDraft | undefined = undefined;
  poolKind: PoolKind = undefined;
  readonly lists: OwnLists = {};
  readonly layer: Layer = {};
  readonly logs: LogDraft[] = [];
  /** Maps each nickname to its format. */
  logFormats?: Map<string, LogFormat> = undefined;
  defaultLogFormat: { readonly format: LogFormat | string; readonly at: Position } | undefined = undefined;

  constructor(at: Position) {
    this.at = at;
  }
}

export class Draft {
  readonly globals: Mutable<Globals>;
  readonly main: ServerDraft;
  readonly vhosts: ServerDraft[] = [];
  readonly listens: Listen[] = [];
  /** The ports that were chosen for the `Listen 0` lines, in their order. */
  freePorts: readonly number[] = [];
  /** This is the port of the latest `Listen 0` line. */
  freePort: number | undefined = undefined;
  bindAddress: { readonly host: string; readonly at: Position } | undefined = undefined;
  /** These lines mean one thing if their server has a `PhpFpm` and another if not, so they are settled last. */
  readonly phpLines: { readonly server: ServerDraft; settle(kind: PoolKind): void }[] = [];
  /** The checks that have to wait until every line has been read. */
  readonly lateChecks: (() => void)[] = [];
  /** The first `PhpFpm auto` line. */
  autoPoolLine: Position | undefined = undefined;
  /** The `LoadModule` line for PHP, with the version that its words give. */
  phpModule: { readonly version: string | undefined; readonly at: Position } | undefined = undefined;
  acme: AcmeDraft | undefined = undefined;
  readonly lateDirectives: LateDirective[] = [];
  /** Maps each directive that has no effect to the position of its first use. */
  readonly withoutEffect = new Map<string, Position>();
  /** Holds the names that `Header note` lines have set so far. */
  readonly notes = new Set<string>();
  /** Maps each macro's name, in lower case, to the macro. */
  readonly macros = new Map<string, Macro>();
  /** Counts the characters that `Use` lines have expanded to. */
  expandedSize = 0;

  constructor(serverRoot: string, file: string) {
    this.main = new ServerDraft({ file, line: 0 });
    this.globals = {
      serverRoot,
      movedFolders: [],
      vhostRules: "manual",
      definitions: {
        names: new Map(),
        modules: new Set(),
        listsModules: false,
        hasPhpFpm: false,
        hasPoolAddress: false,
        asksForPrograms: false,
        actions: new Set(),
        usesRequire: false,
      },
      isLenient: false,
      unmatchedHost: "connection",
      crossAddressHosts: true,
      maxClients: 10_000,
      maxCgiProcesses: 64,
      workers: "auto",
      user: undefined,
      group: undefined,
      pidFile: undefined,
      gracefulShutdownTimeout: 8,
      mimeTypes: new Map(),
      keyPairs: new Map(),
      phpFpm: {
        file: "",
        iniPath: undefined,
        iniFiles: [],
        maxPools: 32,
        maxChildren: 16,
        maxKeptConnections: 0,
      },
    };
  }
}

/** Appends items to a list, and creates the list if the owner has none yet. */
export function append<Owner, Key extends keyof Owner>(
  owner: Owner,
  key: Key,
  items: Owner[Key] & unknown[],
): void {
  const list = owner[key] as unknown[] | undefined;
  if (list) for (const item of items) list.push(item);
  else owner[key] = items;
}
