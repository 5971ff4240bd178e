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
} as const;

/** A listing's columns have Apache's letters: name, modification time, size, and description, which is always empty. */
export type Column = "N" | "M" | "S" | "D";

export interface ListingRules {
  /** Is false if the `LoadModule` lines leave out `mod_autoindex`. */
  hasListings: boolean;
  indexIgnore: Bytes[];
  indexOptions: number;
  indexOrder: { readonly column: Column; readonly isDescending: boolean };
  headerName: Bytes | undefined;
  readmeName: Bytes | undefined;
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
  },
  merge: (
    base,
    { indexIgnore, indexOptions = base.indexOptions, indexOptionsAdded = 0, indexOptionsRemoved = 0 },
  ) => ({
    indexIgnore: joined(base.indexIgnore, indexIgnore),
    indexOptions: (indexOptions | indexOptionsAdded) & ~indexOptionsRemoved,
  }),
};
