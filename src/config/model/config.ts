// These types describe a settled configuration. It is plain data that never changes, so it can be sent to a worker
// whole.

import type { Bytes } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { KeepAliveSettings } from "../../http/keep-alive.ts";
import type { Limits } from "../../http/limits.ts";
import type { ReadTimeouts } from "../../http/read-timeout.ts";
import type { Condition } from "../../lang/expression/condition.ts";
import type { AcmeSettings, HttpsRedirect } from "./acme.ts";
import type { Definitions } from "./definitions.ts";
import { dialectOf } from "./dialect.ts";
import type { ErrorLogFormats } from "./error-log-format.ts";
import type { Http2Settings } from "./http2.ts";
import type { LogFormat } from "./log-format.ts";
import type { MovedFolder } from "./moved-folders.ts";
import type { RemoteIpSettings } from "./remote-ip.ts";
import type { VhostRules } from "./rule-set.ts";
import type { LogLevel } from "./rules/log-level.ts";
import type { OwnPhpFpm } from "./rules/php.ts";
import type { Rules } from "./rules/rules.ts";
import type { Lists, SiteSettings } from "./site.ts";
import type { KeyPair, TlsSettings } from "./tls.ts";

export const ANY_ADDRESS = "*";
export const DEFAULT_ADDRESS = "_default_";
export const ANY_PORT = 0;

/** Returns whether an address is `*` or `_default_`, which stand for many addresses. */
export function isMagic(address: string): boolean {
  return address === ANY_ADDRESS || address === DEFAULT_ADDRESS;
}

/** This is one member of a vhost's address set. */
export interface VhostAddress {
  /** This is the host as the `<VirtualHost>` line spells it. */
  readonly written: string;
  /** This is an IP address, `ANY_ADDRESS` or `DEFAULT_ADDRESS`. */
  readonly address: string;
  readonly port: number;
}

export type Scheme = "http" | "https";

export interface Listen {
  /** This is an IP address or `ANY_ADDRESS`. */
  readonly address: string;
  readonly port: number;
  /** The protocol is undefined unless the `Listen` line names one. */
  readonly protocol?: Scheme | undefined;
  /** Tells whether the line says port 0, so that `port` was chosen for it. */
  readonly isFreePort?: boolean;
  readonly at: Position;
}

export const STANDARD_OUTPUT = "-";
export const STANDARD_ERROR = "/dev/stderr";

export interface LogTarget {
  /** The name is an absolute path, `STANDARD_OUTPUT`, `STANDARD_ERROR`, or `|` and a command. */
  readonly name: string;
  readonly at?: Position;
}

/** This is the `env=` or `expr=` that limits a log to some requests. */
export type LogCondition = { readonly name: string; readonly isSet: boolean } | Condition;

export interface AccessLog {
  readonly target: LogTarget;
  readonly format: LogFormat;
  readonly condition: LogCondition | undefined;
  /** Is true for a `GlobalLog`, which vhosts with logs of their own write to as well. */
  readonly isGlobal?: boolean;
}

/** A vhost inherits these settings from the main server, unless it sets its own. */
export interface Settings
  extends ErrorLogFormats,
    Limits,
    ReadTimeouts,
    KeepAliveSettings,
    Http2Settings,
    RemoteIpSettings,
    SiteSettings {
  readonly urlScheme: Scheme;
  /** The value of `Timeout`, in seconds. */
  readonly timeout: number;
  readonly sendBufferSize: number;
  /** There are no TLS settings unless `SSLEngine` is on. */
  readonly tls?: TlsSettings | undefined;
  readonly httpsRedirect?: HttpsRedirect | undefined;
  readonly errorLog: LogTarget;
  readonly logLevel: LogLevel;
  /** Tells whether a `LogLevel` line anywhere in the server asks for the steps of rewriting. */
  readonly tracesRewriting?: boolean;
}

/**
 * A `default` vhost is an IP-based one that has a `_default_` address. Under 2.4 that is the same as `*`,
 * and a vhost is name-based when another has one of its addresses too.
 */
export type ServerKind = "main" | "name-based" | "ip-based" | "default";

export type NameSource =
  "ServerName" | "machine" | "address" | "main server" | "reverse lookup" | "failed lookup";

export interface Server {
  readonly kind: ServerKind;
  /**
   * This is the vhost's index in file order. The main server's is past the last, so that its scan covers every vhost.
   */
  readonly order: number;
  readonly at: Position;
  /** Maps each directive that the server has itself to the position of its last use. */
  readonly lines: ReadonlyMap<string, Position>;
  readonly name: string;
  readonly nameSource: NameSource;
  readonly port: number;
  /** The server's URLs have this scheme on a plain connection. It comes from `ServerName`, or else `UrlScheme`. */
  readonly scheme: Scheme;
  /** The server's URLs have this port. If it is undefined, they have the scheme's default. */
  readonly urlPort: number | undefined;
  readonly addresses: readonly VhostAddress[];
  readonly serverAliases: readonly string[];
  readonly serverPath: Bytes | undefined;
  readonly settings: Settings;
  readonly lists: Lists;
  readonly lookupDefaults: Rules;
  readonly accessLogs: readonly AccessLog[];
}

/** Describes a name in a `<VirtualHost>` line that did not resolve. */
export interface Unresolved {
  readonly name: string;
  readonly at: Position;
  /** Is true if the vhost has no other address, and so was dropped. */
  readonly dropsVhost: boolean;
}

/** Describes a main-server directive that stands below a vhost which may inherit it. */
export interface LateDirective {
  readonly name: string;
  readonly at: Position;
  readonly vhostsAbove: number;
  /** Is true if a vhost's own line would replace this one, and false if it would add to it. */
  readonly isReplaceable: boolean;
}

export interface AccountName {
  /** This is the name of a user or a group, or `#` and its ID. */
  readonly name: string;
  readonly at: Position;
}

/** Only the main server can have these settings, which apply to the whole process. */
export interface Globals {
  readonly serverRoot: string;
  readonly movedFolders: readonly MovedFolder[];
  readonly vhostRules: VhostRules;
  readonly definitions: Definitions;
  /** Is true under `--lenient`, where lines may have been passed over. Such a configuration is never served. */
  readonly isLenient: boolean;
  readonly unmatchedHost: "connection" | "last-name-based" | "reject";
  readonly crossAddressHosts: boolean;
  readonly maxClients: number;
  readonly maxCgiProcesses: number;
  readonly workers: number | "auto";
  readonly user: AccountName | undefined;
  readonly group: AccountName | undefined;
  readonly pidFile: string | undefined;
  /** The value of `GracefulShutdownTimeout`, in seconds. */
  readonly gracefulShutdownTimeout: number;
  /** Maps extensions to the media types that `TypesConfig` gives them. */
  readonly mimeTypes: ReadonlyMap<Bytes, Bytes>;
  /** Maps each `Certificate.id` to its key pair. It holds private keys, so it is never printed. */
  readonly keyPairs: ReadonlyMap<string, KeyPair>;
  readonly phpFpm: OwnPhpFpm;
  /** There are no ACME settings unless the configuration has an `MD…` line. */
  readonly acme?: AcmeSettings | undefined;
}

export interface Config extends Globals {
  readonly main: Server;
  /** The vhosts are in file order. */
  readonly vhosts: readonly Server[];
  readonly mainAddresses: readonly string[];
  readonly listens: readonly Listen[];
  readonly unresolved: readonly Unresolved[];
  readonly lateDirectives: readonly LateDirective[];
}

/**
 * Returns whether listings or `MultiViews` are available. Under 2.4, `LoadModule` lines can leave their modules out.
 */
export function hasModule(globals: Globals, name: "autoindex" | "negotiation"): boolean {
  const { listsModules, modules } = globals.definitions;
  return !(dialectOf(globals).listsByModule && listsModules) || modules.has(name);
}

/** The modules that let a request start a program. */
export type ProgramModule = "cgi" | "include";

/** Returns whether a module is on: a `LoadModule` names it, or no modules are listed and the main files ask for programs. */
export function mayRunPrograms({ definitions }: Globals, module: ProgramModule): boolean {
  const { listsModules, modules, asksForPrograms } = definitions;
  return listsModules ? modules.has(module) || (module === "cgi" && modules.has("cgid")) : asksForPrograms;
}

export function allServers(config: Config): Server[] {
  return [config.main, ...config.vhosts];
}
