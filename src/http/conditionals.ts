import type { Bytes } from "../base/bytes.ts";
import { parseDate } from "./dates.ts";

/** What identifies one version of a resource. It may lack the entity tag, the date, or both. */
export interface Validators {
  /** A strong entity tag, with its quotes. */
  readonly etag: string | undefined;
  /** Another tag that counts as this one in `If-Match` and `If-None-Match`. */
  readonly alias?: string | undefined;
  /** The modification time in whole seconds, since HTTP dates have no fraction. */
  readonly modified: number | undefined;
}

/** Returns a request's header by its lower-case name. */
type Header = (name: string) => Bytes | undefined;

function tags(list: string): string[] {
  return list.match(/(?:W\/)?"[^"]*"/g) ?? [];
}

/** Returns the status that the conditional headers ask for, if any. They are tried in the order of RFC 9110, 13.2.2. */
export function checkPreconditions(
  header: Header,
  { etag, alias, modified }: Validators,
  isGet: boolean,
): 304 | 412 | undefined {
  const match = header("if-match");
  if (match !== undefined) {
    if (match !== "*" && !tags(match).some((tag) => tag === etag || tag === alias)) return 412;
  } else if (modified !== undefined && modified > (parseDate(header("if-unmodified-since")) ?? modified)) {
    return 412;
  }
  const noneMatch = header("if-none-match");
  if (noneMatch !== undefined) {
    const isHeld =
      noneMatch === "*" ||
      tags(noneMatch).some((tag) => [etag, alias].some((own) => own && tag.endsWith(own)));
    return isHeld ? (isGet ? 304 : 412) : undefined;
  }
  const since = isGet ? parseDate(header("if-modified-since")) : undefined;
  return since !== undefined && modified !== undefined && modified <= since ? 304 : undefined;
}

/** Returns false if `If-Range` names another version, which the range would not fit. */
export function rangeApplies(header: Header, { etag, modified }: Validators): boolean {
  const condition = header("if-range");
  return (
    condition === undefined ||
    condition === etag ||
    (modified !== undefined && parseDate(condition) === modified)
  );
}
