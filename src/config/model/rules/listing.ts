import type { Bytes } from "../../../base/bytes.ts";
import { joined } from "../../../base/collections.ts";
import type { Feature } from "./feature.ts";

/** These are the bits of the `IndexOptions` that have an effect. */
export const IndexOption = {
  FoldersFirst: 1,
  IgnoreCase: 2,
  VersionSort: 4,
  IgnoreClient: 8,
  SuppressColumnSorting: 16,
  FancyIndexing: 32,
  HTMLTable: 64,
  IconsAreLinks: 128,
  ScanHTMLTitles: 256,
  SuppressIcon: 512,
  SuppressDescription: 1024,
} as const;

/** A listing's columns have Apache's letters: name, modification time, size and description. */
export type Column = "N" | "M" | "S" | "D";

/** One pattern of an `AddIcon…`, `AddAlt…` or `AddDescription` line, and the line's icon or text. */
export interface Annotation {
  readonly by: "path" | "name" | "type" | "encoding";
  readonly pattern: Bytes;
  readonly value: Bytes;
}

export interface ListingRules {
  /** Is false if the `LoadModule` lines leave out `mod_autoindex`. */
  hasListings: boolean;
  indexIgnore: Bytes[];
  indexOptions: number;
  indexOrder: { readonly column: Column; readonly isDescending: boolean };
  headerName: Bytes | undefined;
  readmeName: Bytes | undefined;
  /** In these three lists the first match counts, and a folder's own lines come before the inherited ones. */
  icons: Annotation[];
  alts: Annotation[];
  descriptions: Annotation[];
  defaultIcon: Bytes | undefined;
}

/** Holds the bits that `IndexOptions +X` and `IndexOptions -X` change. */
interface IndexOptionChanges {
  indexOptionsAdded: number;
  indexOptionsRemoved: number;
}

export const listing: Feature<ListingRules, IndexOptionChanges> = {
  defaults: {
    hasListings: true,
    indexIgnore: [],
    indexOptions: 0,
    indexOrder: { column: "N", isDescending: false },
    headerName: undefined,
    readmeName: undefined,
    icons: [],
    alts: [],
    descriptions: [],
    defaultIcon: undefined,
  },
  merge(base, layer) {
    const { indexOptions = base.indexOptions, indexOptionsAdded = 0, indexOptionsRemoved = 0 } = layer;
    const ownFirst = (key: "icons" | "alts" | "descriptions"): Annotation[] =>
      layer[key]?.concat(base[key]) ?? base[key];
    return {
      indexIgnore: joined(base.indexIgnore, layer.indexIgnore),
      indexOptions: (indexOptions | indexOptionsAdded) & ~indexOptionsRemoved,
      icons: ownFirst("icons"),
      alts: ownFirst("alts"),
      descriptions: ownFirst("descriptions"),
    };
  },
};
