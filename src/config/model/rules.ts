import type { Bytes } from "../../base/bytes.ts";
import { joined, overlay } from "../../base/collections.ts";
import { DEFAULT_BODY_LIMIT } from "../../http/limits.ts";
import type { Pattern } from "../../pattern/pattern.ts";
import type { Position } from "../problem.ts";
import type { ClientRules, RequireGroup } from "./access.ts";
import type { EnvRule, Expiry, HeaderAction } from "./headers.ts";
import type { LogLevelLine } from "./log-level.ts";
import { mergeRewriting, type Rewriting } from "./rewrite.ts";
import type { VhostRules } from "./rule-set.ts";

/** The bits of `Options`. The last three have no effect, but `AllowOverride Options=` tells them apart. */
export const Option = {
  indexes: 1,
  followSymLinks: 2,
  symLinksIfOwnerMatch: 4,
  execCgi: 8,
  includes: 16,
  multiViews: 32,
  all: 27,
} as const;
export const EVERY_OPTION = 63;

/** The bits of `AllowOverride`. */
export const Override = { AuthConfig: 1, Limit: 2, FileInfo: 4, Indexes: 8, Options: 16 } as const;
export const EVERY_OVERRIDE = 31;
/** From this bit up stand the options that `AllowOverride Options=` leaves out. */
export const WITHHELD_OPTIONS_SHIFT = 8;

export interface Redirect {
  readonly at: Position;
  /** A prefix, or a pattern; or nothing for every path in the section, none of which is carried over. */
  readonly from: Bytes | Pattern | undefined;
  readonly status: number;
  readonly url: Bytes | undefined;
}

export interface ErrorDocument {
  readonly kind: "text" | "path" | "url" | "default";
  readonly value: Bytes;
}

/** A `<Directory>`, `<Files>` or `<Location>`. */
export interface Section {
  readonly at: Position;
  readonly pattern: Bytes | Pattern;
  readonly layer: Layer;
  /** For `<Files>` inside a `<Directory>` or a `.htaccess`: the folder where a relative pattern starts. */
  readonly within?: Bytes | Pattern | undefined;
  /** For `<FilesMatch>`, which no Apache has matched against a path. */
  readonly isForBaseName?: boolean;
}

/** A table by extension, in lower case and without its dot. Undefined is an entry that was removed. */
export type ByExtension<T> = Map<Bytes, T | undefined>;

/** The per-directory settings in force for one file. */
export interface Rules {
  options: number;
  /** The last `Options` line that applied. */
  optionsAt: Position | undefined;
  overrides: number;
  files: Section[];

  clients: ClientRules | undefined;
  /** The methods for which `Satisfy any` holds. */
  satisfyAny: number;
  requirement: RequireGroup | undefined;
  /** `AuthType Basic`, by where it stands. */
  authType: Position | undefined;
  authName: Bytes | undefined;
  authUserFile: Bytes | undefined;
  authGroupFile: Bytes | undefined;
  forbidsKnownUsers: boolean;
  /** `SSLRequireSSL`, by where it stands. */
  requiresTls: Position | undefined;
  /** Bytes, or 0 for no limit here. */
  limitRequestBody: number;

  types: ByExtension<Bytes>;
  encodings: ByExtension<Bytes>;
  languages: ByExtension<Bytes>;
  charsets: ByExtension<Bytes>;
  forceType: Bytes | undefined;
  defaultType: Bytes | undefined;
  defaultLanguage: Bytes | undefined;
  charset: Bytes | undefined;

  /** What would have run code: by extension, for every file, by type, and by the execute bit. */
  handlers: ByExtension<Position>;
  handler: Position | undefined;
  actions: Bytes[];
  xBitHack: boolean;

  /** Output filters by name in upper case: for every file, by extension, and by type. */
  filters: readonly string[];
  filtersByExtension: ByExtension<readonly string[]>;
  filtersByType: (readonly [type: Bytes, filter: string])[];
  isPrecompressed: boolean;

  headers: HeaderAction[];
  alwaysHeaders: HeaderAction[];
  requestHeaders: HeaderAction[];
  hasEtag: boolean;
  expiresActive: boolean;
  expiresDefault: Expiry | undefined;
  expiresByType: Map<Bytes, Expiry>;

  rewriting: Rewriting | undefined;
  redirects: Redirect[];
  usesCanonicalName: boolean;
  acceptsPathInfo: boolean;
  directoryIndex: Bytes[];
  /** The status of a redirect to the index, if it is not served in place. */
  indexRedirect: number | undefined;
  addsDirectorySlash: boolean;
  fallback: { readonly url: Bytes; readonly at: Position } | undefined;
  errorDocuments: Map<number, ErrorDocument>;
  signature: "Off" | "On" | "EMail";
  indexIgnore: Bytes[];
  headerName: Bytes | undefined;
  readmeName: Bytes | undefined;

  /** Undefined is a variable that `UnsetEnv` took away. */
  env: Map<string, Bytes | undefined>;
  envRules: EnvRule[];
  hostnameLookups: boolean;
  logLevels: LogLevelLine[];
}

/** What one section, `.htaccess` or server says. It is laid over the rules so far. */
export type Layer = Partial<Rules> & {
  optionsAdded?: number;
  optionsRemoved?: number;
  /** `AuthMerging`: how its requirement joins the one beneath, if it does not replace it. */
  authMerging?: RequireGroup["kind"];
};

const APACHE_1_2: Rules = {
  options: Option.all,
  optionsAt: undefined,
  overrides: EVERY_OVERRIDE,
  files: [],
  clients: undefined,
  satisfyAny: 0,
  requirement: undefined,
  authType: undefined,
  authName: undefined,
  authUserFile: undefined,
  authGroupFile: undefined,
  forbidsKnownUsers: false,
  requiresTls: undefined,
  limitRequestBody: DEFAULT_BODY_LIMIT,
  types: new Map(),
  encodings: new Map(),
  languages: new Map(),
  charsets: new Map(),
  forceType: undefined,
  defaultType: "text/plain",
  defaultLanguage: undefined,
  charset: "utf-8",
  handlers: new Map(),
  handler: undefined,
  actions: [],
  xBitHack: false,
  filters: [],
  filtersByExtension: new Map(),
  filtersByType: [],
  isPrecompressed: false,
  headers: [],
  alwaysHeaders: [],
  requestHeaders: [],
  hasEtag: true,
  expiresActive: false,
  expiresDefault: undefined,
  expiresByType: new Map(),
  rewriting: undefined,
  redirects: [],
  usesCanonicalName: true,
  acceptsPathInfo: false,
  directoryIndex: ["index.html"],
  indexRedirect: undefined,
  addsDirectorySlash: true,
  fallback: undefined,
  errorDocuments: new Map(),
  signature: "Off",
  indexIgnore: [],
  headerName: undefined,
  readmeName: undefined,
  env: new Map(),
  envRules: [],
  hostnameLookups: false,
  logLevels: [],
};

const APACHE_2_4: Rules = {
  ...APACHE_1_2,
  options: Option.followSymLinks,
  overrides: 0,
  defaultType: undefined,
  charset: undefined,
  usesCanonicalName: false,
};

export function defaultRules(rules: VhostRules): Rules {
  return rules === "2.4" ? APACHE_2_4 : APACHE_1_2;
}

function mergeRequirements({ requirement: above }: Rules, layer: Layer): RequireGroup | undefined {
  const { requirement: own, authMerging: kind } = layer;
  if (!above || !own || !kind) return "requirement" in layer ? own : above;
  return { kind, members: [above, own], methods: above.methods | own.methods, isNegated: false, at: own.at };
}

/** A setting replaces the one beneath it, apart from the tables and lists named here. */
export function mergeRules(base: Rules, layer: Layer): Rules {
  const { optionsAdded = 0, optionsRemoved = 0, authMerging: _, ...settings } = layer;
  return {
    ...base,
    ...settings,
    options: ((layer.options ?? base.options) | optionsAdded) & ~optionsRemoved,
    files: joined(base.files, layer.files),
    requirement: mergeRequirements(base, layer),
    types: overlay(base.types, layer.types),
    encodings: overlay(base.encodings, layer.encodings),
    languages: overlay(base.languages, layer.languages),
    charsets: overlay(base.charsets, layer.charsets),
    handlers: overlay(base.handlers, layer.handlers),
    actions: joined(base.actions, layer.actions),
    filtersByExtension: overlay(base.filtersByExtension, layer.filtersByExtension),
    filtersByType: joined(base.filtersByType, layer.filtersByType),
    headers: joined(base.headers, layer.headers),
    alwaysHeaders: joined(base.alwaysHeaders, layer.alwaysHeaders),
    requestHeaders: joined(base.requestHeaders, layer.requestHeaders),
    expiresByType: overlay(base.expiresByType, layer.expiresByType),
    rewriting: layer.rewriting ? mergeRewriting(base.rewriting, layer.rewriting) : base.rewriting,
    redirects: joined(layer.redirects, base.redirects),
    errorDocuments: overlay(base.errorDocuments, layer.errorDocuments),
    indexIgnore: joined(base.indexIgnore, layer.indexIgnore),
    env: overlay(base.env, layer.env),
    envRules: joined(base.envRules, layer.envRules),
    logLevels: joined(base.logLevels, layer.logLevels),
  };
}
