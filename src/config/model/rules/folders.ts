import type { Bytes } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import type { Feature } from "./feature.ts";

/** What is served for a URL that names no file. */
export interface FolderRules {
  /** Undefined leaves it to the handler. */
  acceptsPathInfo: boolean | undefined;
  directoryIndex: Bytes[];
  /** The status of a redirect to the index, if it is not served in place. */
  indexRedirect: number | undefined;
  addsDirectorySlash: boolean;
  fallback: { readonly url: Bytes; readonly at: Position } | undefined;
}

export const folders: Feature<FolderRules> = {
  defaults: {
    acceptsPathInfo: undefined,
    directoryIndex: ["index.html"],
    indexRedirect: undefined,
    addsDirectorySlash: true,
    fallback: undefined,
  },
};
