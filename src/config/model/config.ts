// A settled configuration. It is plain data that never changes, so it can be sent to a worker whole.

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

/** Whether it is one of the two words that stand for many addresses. */
export function isMagic(address: string): boolean {
  return address === ANY_ADDRESS || address === DEFAULT_ADDRESS;
}

/** One member of a vhost's address set. */
export interface VhostAddress {
  /** The host as it stands in the `<VirtualHost>` line. */
  readonly written: string;
  /** An IP address, `ANY_ADDRESS` or `DEFAULT_ADDRESS`. */
  readonly address: string;
  readonly port: number;
}

export type Scheme = "http" | "https";

export interface Listen {
  /** An IP address or `ANY_ADDRESS`. */
  readonly address: string;
  readonly port: number;
  /** As the line names it, if it does. */
  readonly protocol?: Scheme | undefined;
  /** Whether the line says port 0, so that `port` was chosen for it. */
  readonly isFreePort?: boolean;
  readonly at: Position;
}

export const STANDARD_OUTPUT = "-";
export const STANDARD_ERROR = "/dev/stderr";

export interface LogTarget {
  /** An absolute path, `STANDARD_OUTPUT`, `STANDARD_ERROR`, or `|` and a command. */
  readonly name: string;
  readonly at?: Position;
}

/** `env=` or `expr=`. */
export type LogCondition = { readonly name: string; readonly isSet: boolean } | Condition;

export interface AccessLog {
  readonly target: LogTarget;
  readonly format: LogFormat;
  readonly condition: LogCondition | undefined;
  /** From `GlobalLog`: a vhost with logs of its own writes to it too. */
  readonly isGlobal?: boolean;
}

/** What a vhost takes from the main server unless it sets its own. */
export interface Settings
  extends ErrorLogFormats,
    Limits,
    ReadTimeouts,
    KeepAliveSettings,
    Http2Settings,
    RemoteIpSettings,
    SiteSettings {
  readonly urlScheme: Scheme;
  /** Seconds. */
  readonly timeout: number;
  readonly sendBufferSize: number;
  /** Undefined unless `SSLEngine` is on. */
  readonly tls?: TlsSettings | undefined;
  readonly httpsRedirect?: HttpsRedirect | undefined;
  readonly errorLog: LogTarget;
  readonly logLevel: LogLevel;
  /** Whether a `LogLevel` line anywhere in the server asks for the steps of rewriting. */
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
  /** The place among the vhosts in the file. The main server's is past the last, so its scan covers all. */
  readonly order: number;
  readonly at: Position;
  /** Where each of the server's own directives last stood. */
  readonly lines: ReadonlyMap<string, Position>;
  readonly name: string;
  readonly nameSource: NameSource;
  readonly port: number;
  /** The scheme of its URLs on a plain connection: from `ServerName`, or else `UrlScheme`. */
  readonly scheme: Scheme;
  /** The port in its URLs, if it is not left to the scheme. */
  readonly urlPort: number | undefined;
  readonly addresses: readonly VhostAddress[];
  readonly serverAliases: readonly string[];
  readonly serverPath: Bytes | undefined;
  readonly settings: Settings;
  readonly lists: Lists;
  readonly lookupDefaults: Rules;
  readonly accessLogs: readonly AccessLog[];
}

/** A name in a `<VirtualHost>` line that did not resolve. */
export interface Unresolved {
  readonly name: string;
  readonly at: Position;
  /** Whether that left the vhost with no address. */
  readonly dropsVhost: boolean;
}

/** An inherited main-server directive that stands below a vhost. */
export interface LateDirective {
  readonly name: string;
  readonly at: Position;
  readonly vhostsAbove: number;
  /** Whether a vhost's own line would take its place, rather than add to it. */
  readonly isReplaceable: boolean;
}

export interface Identity {
  /** A name, or `#` and a number. */
  readonly name: string;
  readonly at: Position;
}

/** What only the main server can set, for the whole process. */
export interface Globals {
  readonly serverRoot: string;
  readonly vhostRules: VhostRules;
  readonly definitions: Definitions;
  /** Whether lines were allowed to be passed over. Such a configuration is only asked about, and never served. */
  readonly isLenient: boolean;
  readonly unmatchedHost: "connection" | "last-name-based" | "reject";
  readonly crossAddressHosts: boolean;
  readonly maxClients: number;
  readonly workers: number | "auto";
  readonly user: Identity | undefined;
  readonly group: Identity | undefined;
  readonly pidFile: string | undefined;
  /** Seconds. */
  readonly gracefulShutdownTimeout: number;
  /** From `TypesConfig`, by extension. */
  readonly mimeTypes: ReadonlyMap<Bytes, Bytes>;
  /** By `Certificate.id`. It holds private keys, so it is never printed. */
  readonly keyPairs: ReadonlyMap<string, KeyPair>;
  readonly phpFpm: OwnPhpFpm;
  /** Undefined without any MD line. */
  readonly acme?: AcmeSettings | undefined;
}

export interface Config extends Globals {
  readonly main: Server;
  /** In file order. */
  readonly vhosts: readonly Server[];
  readonly mainAddresses: readonly string[];
  readonly listens: readonly Listen[];
  readonly unresolved: readonly Unresolved[];
  readonly lateDirectives: readonly LateDirective[];
}

/** Whether the work of a module that `Options` switches on can be done at all. */
export function hasModule(globals: Globals, name: "autoindex" | "negotiation"): boolean {
  const { listsModules, modules } = globals.definitions;
  return !(dialectOf(globals).listsByModule && listsModules) || modules.has(name);
}

export function allServers(config: Config): Server[] {
  return [config.main, ...config.vhosts];
}
