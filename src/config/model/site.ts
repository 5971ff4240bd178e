// These types hold what a server says about its URLs and files, outside any section.

import { join } from "node:path";
import { type Bytes, toBytes } from "../../base/bytes.ts";
import { joined } from "../../base/collections.ts";
import type { Position } from "../../base/position.ts";
import type { EncodedSlashes } from "../../http/path.ts";
import type { Pattern } from "../../lang/pattern/pattern.ts";
import { mergeProxyLists, type ProxyLists } from "./proxy.ts";
import type { EnvRule } from "./rules/environment.ts";
import type { Redirect } from "./rules/redirects.ts";
import type { Section } from "./rules/rules.ts";
import type { ApplicationSettings } from "./rules/wsgi.ts";

export interface Alias {
  readonly at: Position;
  /** This is a prefix, or a pattern whose groups `folder` may use. */
  readonly from: Bytes | Pattern;
  readonly folder: Bytes;
  readonly isScript: boolean;
  /** Only a `WSGIScriptAlias` has these options. */
  readonly wsgi?: ApplicationSettings;
}

/**
 * Selects from a list: `2` is the second item, `-2` the last but one, `2+` the second and all after it, and `0` all.
 */
export interface NamePart {
  readonly place: number;
  readonly isFromEnd: boolean;
  readonly goesOn: boolean;
}

/**
 * Describes a `VirtualDocumentRoot`, which is made of literal bytes, the port, and letters from the name's dotted
 * parts.
 */
export interface VirtualRoot {
  readonly at: Position;
  /** This is the pattern, as an absolute path. */
  readonly text: Bytes;
  readonly of: "name" | "address";
  readonly pieces: readonly (
    | Bytes
    | { readonly parts: NamePart; readonly letters: NamePart }
    | { port: true }
  )[];
}

export interface SiteSettings {
  readonly documentRoot: Bytes;
  /** Is true if `DocumentRoot` has a trailing slash. `DOCUMENT_ROOT` keeps it, since rules and scripts rely on that. */
  readonly documentRootHasSlash: boolean;
  readonly virtualRoot: VirtualRoot | undefined;
  /** This is the pattern of `VirtualScriptAlias`. */
  readonly virtualScriptRoot: VirtualRoot | undefined;
  readonly serverAdmin: string | undefined;
  readonly accessFileNames: readonly Bytes[];
  /** The places are tried in order. There are none if `UserDir` is off. */
  readonly userDirs: readonly Bytes[];
  /** After `UserDir disabled`, only the users that are enabled by name have a folder. */
  readonly userDirsAreByName: boolean;
  readonly encodedSlashes: EncodedSlashes;
  readonly gzipLevel: number;
  readonly brotliQuality: number;
}

export function siteDefaults(serverRoot: string): SiteSettings {
  return {
    documentRoot: toBytes(join(serverRoot, "htdocs")),
    documentRootHasSlash: false,
    virtualRoot: undefined,
    virtualScriptRoot: undefined,
    serverAdmin: undefined,
    accessFileNames: [".htaccess"],
    userDirs: [],
    userDirsAreByName: false,
    encodedSlashes: "Off",
    gzipLevel: 6,
    brotliQuality: 5,
  };
}

/** In these lists, a vhost's lines and the main server's both count. */
export interface Lists {
  readonly aliases: Alias[];
  readonly redirects: Redirect[];
  /**
   * Holds the main server's sections and the vhost's as two lists. Joining them for each of many vhosts would be
   * quadratic.
   */
  readonly directories: readonly Section[][];
  readonly disabledUsers: Bytes[];
  readonly enabledUsers: Bytes[];
  readonly locations: Section[];
  readonly envRules: EnvRule[];
  readonly proxy: ProxyLists | undefined;
}

/** Holds one server's own lines, before inheritance. */
export type OwnLists = { -readonly [K in Exclude<keyof Lists, "directories">]?: Lists[K] } & {
  directories?: Section[];
};

export const NO_LISTS: Lists = {
  aliases: [],
  redirects: [],
  directories: [],
  disabledUsers: [],
  enabledUsers: [],
  locations: [],
  envRules: [],
  proxy: undefined,
};

export function mergeLists(base: Lists, own: OwnLists): Lists {
  return {
    // The first alias or redirect to match wins, while the last section to match does.
    aliases: joined(own.aliases, base.aliases),
    redirects: joined(own.redirects, base.redirects),
    directories: own.directories ? [...base.directories, own.directories] : base.directories,
    disabledUsers: joined(base.disabledUsers, own.disabledUsers),
    enabledUsers: joined(base.enabledUsers, own.enabledUsers),
    locations: joined(base.locations, own.locations),
    envRules: joined(base.envRules, own.envRules),
    proxy: mergeProxyLists(base.proxy, own.proxy),
  };
}
