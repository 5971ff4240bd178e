// Finds the URL or the file that an element names. Every guard applies to it, as it would to a request for it.
import { type Bytes, toText } from "../../base/bytes.ts";
import { ElementError } from "../../lang/includes/values.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { lookUpFile, lookUpUrl } from "../request/subrequests.ts";

/** Returns whether a file name is relative, and never leaves its folder. */
function staysBelow(name: Bytes): boolean {
  let depth = 0;
  for (const segment of name.split("/")) {
    if (segment !== "" && segment !== ".") depth += segment === ".." ? -1 : 1;
    if (depth < 0) return false;
  }
  return !name.startsWith("/");
}

/** Looks up the value of the attribute `file` or `virtual`. It throws `ElementError` if the client may not have it. */
export function findTarget(page: InternalRequest, isFile: boolean, name: Bytes): InternalRequest {
  if (isFile && !staysBelow(name))
    throw new ElementError(`"${toText(name)}" is outside the page's folder, so name its URL with virtual=`);
  const { request, refusal } = isFile ? lookUpFile(page, name, "include") : lookUpUrl(page, name, "include");
  if (refusal) throw new ElementError(`"${toText(name)}" gets ${refusal.status}: ${refusal.reason}`);
  return request;
}
