import type { Bytes } from "../../../base/bytes.ts";
import { joined } from "../../../base/collections.ts";
import type { Feature } from "./feature.ts";

export interface ListingRules {
  indexIgnore: Bytes[];
  headerName: Bytes | undefined;
  readmeName: Bytes | undefined;
}

export const listing: Feature<ListingRules> = {
  defaults: { indexIgnore: [], headerName: undefined, readmeName: undefined },
  merge: (base, layer) => ({ indexIgnore: joined(base.indexIgnore, layer.indexIgnore) }),
};
