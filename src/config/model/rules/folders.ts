import type { Bytes } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import type { Feature } from "./feature.ts";

/** These settings decide what is served for a URL that names no file. */
export interface FolderRules {
  /** If `AcceptPathInfo` is undefined, the handler decides. */
  acceptsPathInfo: boolean | undefined;
  directoryIndex: Bytes[];
  /** The client is redirected to the index file with this status. If it is undefined, the index is served in place. */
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
