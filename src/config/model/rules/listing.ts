import type { Bytes } from "../../../base/bytes.ts";
import { joined } from "../../../base/collections.ts";
import type { Feature } from "./feature.ts";

export interface ListingRules {
  /** False if the `LoadModule` lines leave out `mod_autoindex`. */
  hasListings: boolean;
  indexIgnore: Bytes[];
  headerName: Bytes | undefined;
  readmeName: Bytes | undefined;
}

export const listing: Feature<ListingRules> = {
  defaults: { hasListings: true, indexIgnore: [], headerName: undefined, readmeName: undefined },
  merge: (base, layer) => ({ indexIgnore: joined(base.indexIgnore, layer.indexIgnore) }),
};
