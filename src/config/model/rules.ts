import type { Subnet } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import type { Pattern } from "../../pattern/pattern.ts";
import type { VhostRules } from "./rule-set.ts";

/** The bits of `Options` that have an effect here. */
export const Option = { indexes: 1, followSymLinks: 2, symLinksIfOwnerMatch: 4, all: 3 } as const;

/** The bits of `AllowOverride`. */
export const Override = { AuthConfig: 1, Limit: 2, FileInfo: 4, Indexes: 8, Options: 16 } as const;
export const EVERY_OVERRIDE = 31;

/** A rule that `<Limit>` can confine. `methods` is a set of the bits in `METHODS`. */
interface Limited {
  readonly methods: number;
}

export type ClientPattern =
  | { readonly kind: "all" }
  | { readonly kind: "subnet"; readonly subnet: Subnet }
  | { readonly kind: "domain"; readonly domain: string }
  | { readonly kind: "env"; readonly name: string; readonly isSet: boolean };

export type Order = "deny,allow" | "allow,deny" | "mutual-failure";

export interface ClientRules {
  readonly orders: (Limited & { readonly order: Order })[];
  readonly allow: (Limited & ClientPattern)[];
  readonly deny: (Limited & ClientPattern)[];
}

export interface Requirement extends Limited {
  readonly kind: "valid-user" | "user" | "group";
  readonly names: readonly string[];
}

export interface Redirect {
  readonly prefix: Bytes;
  readonly status: number;
  readonly url: Bytes | undefined;
}

export interface ErrorDocument {
  readonly kind: "text" | "path" | "url" | "default";
  readonly value: Bytes;
}

export interface HeaderAction {
  readonly action: "set" | "append" | "add" | "unset";
  readonly name: string;
  readonly value: Bytes;
}

export interface Expiry {
  readonly from: "access" | "modification";
  readonly seconds: number;
}

/** A `<Directory>`, `<Files>` or `<Location>`. */
export interface Section {
  readonly pattern: Bytes | Pattern;
  readonly layer: Layer;
  /** For `<Files>` inside a `<Directory>` or a `.htaccess`: where a relative pattern starts. */
  readonly folder?: Bytes;
}

/** The per-directory settings in force for one file. */
export interface Rules {
  options: number;
  overrides: number;
  files: Section[];

  clients: ClientRules | undefined;
  authType: "basic" | undefined;
  authName: Bytes | undefined;
  authUserFile: Bytes | undefined;
  authGroupFile: Bytes | undefined;
  requirements: Requirement[];
  satisfy: "all" | "any";

  /** These three are keyed by extension, in lower case and without its dot. */
  types: Map<Bytes, Bytes>;
  encodings: Map<Bytes, Bytes>;
  languages: Map<Bytes, Bytes>;
  forceType: Bytes | undefined;
  defaultType: Bytes;
  charset: Bytes | undefined;

  /** What would have run code: by extension, for every file, by type, and by the execute bit. */
  handlers: Map<Bytes, string>;
  handler: string | undefined;
  actions: Bytes[];
  xBitHack: boolean;

  headers: HeaderAction[];
  expiresActive: boolean;
  expiresDefault: Expiry | undefined;
  expiresByType: Map<Bytes, Expiry>;

  redirects: Redirect[];
  errorDocuments: Map<number, ErrorDocument>;
  directoryIndex: Bytes[];
  indexIgnore: Bytes[];
  headerName: Bytes | undefined;
  readmeName: Bytes | undefined;

  /** Undefined is a variable that `UnsetEnv` took away. */
  env: Map<string, Bytes | undefined>;
  hostnameLookups: boolean;
}

/** What one section, `.htaccess` or server says. It is laid over the rules so far. */
export type Layer = Partial<Rules> & { optionsAdded?: number; optionsRemoved?: number };

const DEFAULT_RULES: Rules = {
  options: Option.all,
  overrides: EVERY_OVERRIDE,
  files: [],
  clients: undefined,
  authType: undefined,
  authName: undefined,
  authUserFile: undefined,
  authGroupFile: undefined,
  requirements: [],
  satisfy: "all",
  types: new Map(),
  encodings: new Map(),
  languages: new Map(),
  forceType: undefined,
  defaultType: "text/plain",
  charset: "utf-8",
  handlers: new Map(),
  handler: undefined,
  actions: [],
  xBitHack: false,
  headers: [],
  expiresActive: false,
  expiresDefault: undefined,
  expiresByType: new Map(),
  redirects: [],
  errorDocuments: new Map(),
  directoryIndex: ["index.html"],
  indexIgnore: [],
  headerName: undefined,
  readmeName: undefined,
  env: new Map(),
  hostnameLookups: false,
};

export function defaultRules(_rules: VhostRules): Rules {
  return DEFAULT_RULES;
}

function overlay<K, V>(base: Map<K, V>, over: Map<K, V> | undefined): Map<K, V> {
  return over ? new Map([...base, ...over]) : base;
}

export function joined<T>(first: T[] | undefined, second: T[] | undefined): T[] {
  if (!first?.length) return second ?? [];
  return second?.length ? [...first, ...second] : first;
}

/** A setting replaces the one beneath it, apart from the tables and lists named here. */
export function mergeRules(base: Rules, layer: Layer): Rules {
  const { optionsAdded = 0, optionsRemoved = 0, ...settings } = layer;
  return {
    ...base,
    ...settings,
    options: ((layer.options ?? base.options) | optionsAdded) & ~optionsRemoved,
    files: joined(base.files, layer.files),
    types: overlay(base.types, layer.types),
    encodings: overlay(base.encodings, layer.encodings),
    languages: overlay(base.languages, layer.languages),
    handlers: overlay(base.handlers, layer.handlers),
    actions: joined(base.actions, layer.actions),
    headers: joined(base.headers, layer.headers),
    expiresByType: overlay(base.expiresByType, layer.expiresByType),
    redirects: joined(layer.redirects, base.redirects),
    errorDocuments: overlay(base.errorDocuments, layer.errorDocuments),
    indexIgnore: joined(base.indexIgnore, layer.indexIgnore),
    env: overlay(base.env, layer.env),
  };
}
