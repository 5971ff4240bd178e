// What a server says about its URLs and files, outside any section.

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

export interface Alias {
  readonly at: Position;
  /** A prefix, or a pattern whose groups `folder` may name. */
  readonly from: Bytes | Pattern;
  readonly folder: Bytes;
  readonly isScript: boolean;
}

/** Some of a list: `2` is the second, `-2` the last but one, `2+` the second and all after, `0` all. */
export interface Selection {
  readonly place: number;
  readonly isFromEnd: boolean;
  readonly goesOn: boolean;
}

/** A `VirtualDocumentRoot`: literal bytes, the port, and letters of the name's dotted parts. */
export interface VirtualRoot {
  readonly at: Position;
  /** The pattern, as an absolute path. */
  readonly text: Bytes;
  readonly of: "name" | "address";
  readonly pieces: readonly (
    | Bytes
    | { readonly parts: Selection; readonly letters: Selection }
    | { port: true }
  )[];
}

export interface SiteSettings {
  readonly documentRoot: Bytes;
  /** Whether it was written with a last slash, which `DOCUMENT_ROOT` keeps: rules and scripts count on it. */
  readonly documentRootHasSlash: boolean;
  readonly virtualRoot: VirtualRoot | undefined;
  readonly serverAdmin: string | undefined;
  readonly accessFileNames: readonly Bytes[];
  /** Tried in order. Empty when `UserDir` is off. */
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
    serverAdmin: undefined,
    accessFileNames: [".htaccess"],
    userDirs: [],
    userDirsAreByName: false,
    encodedSlashes: "Off",
    gzipLevel: 6,
    brotliQuality: 5,
  };
}

/** The lists in which a vhost's lines and the main server's both count. */
export interface Lists {
  readonly aliases: Alias[];
  readonly redirects: Redirect[];
  /** The main server's and the vhost's. They stay apart, since both lists can be as long as that of vhosts. */
  readonly directories: readonly Section[][];
  readonly disabledUsers: Bytes[];
  readonly enabledUsers: Bytes[];
  readonly locations: Section[];
  readonly envRules: EnvRule[];
  readonly proxy: ProxyLists | undefined;
}

/** One server's own lines. */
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
