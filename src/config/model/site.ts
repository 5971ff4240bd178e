// What a server says about its URLs and files, outside any section.
import { join } from "node:path";
import { type Bytes, toBytes } from "../../base/bytes.ts";
import type { Pattern } from "../../pattern/pattern.ts";
import { joined, type Redirect, type Section } from "./rules.ts";

export interface Alias {
  readonly prefix: Bytes;
  readonly folder: Bytes;
  readonly isScript: boolean;
}

export interface BrowserMatch {
  readonly pattern: Pattern;
  /** Undefined unsets the variable. */
  readonly variables: readonly (readonly [string, Bytes | undefined])[];
}

export interface SiteSettings {
  readonly documentRoot: Bytes;
  readonly serverAdmin: string | undefined;
  readonly accessFileNames: readonly Bytes[];
  /** Tried in order. Empty when `UserDir` is off. */
  readonly userDirs: readonly Bytes[];
}

export function siteDefaults(serverRoot: string): SiteSettings {
  return {
    documentRoot: toBytes(join(serverRoot, "htdocs")),
    serverAdmin: undefined,
    accessFileNames: [".htaccess"],
    userDirs: [],
  };
}

/** The lists in which a vhost's lines and the main server's both count. */
export interface Lists {
  readonly aliases: Alias[];
  readonly redirects: Redirect[];
  /** The main server's and the vhost's. They stay apart, since both lists can be as long as that of vhosts. */
  readonly directories: readonly Section[][];
  readonly disabledUsers: Bytes[];
  readonly locations: Section[];
  readonly browserMatches: BrowserMatch[];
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
  locations: [],
  browserMatches: [],
};

export function mergeLists(base: Lists, own: OwnLists): Lists {
  return {
    // The first alias or redirect to match wins, while the last section to match does.
    aliases: joined(own.aliases, base.aliases),
    redirects: joined(own.redirects, base.redirects),
    directories: own.directories ? [...base.directories, own.directories] : base.directories,
    disabledUsers: joined(base.disabledUsers, own.disabledUsers),
    locations: joined(base.locations, own.locations),
    browserMatches: joined(base.browserMatches, own.browserMatches),
  };
}
