import { parseDate } from "./dates.ts";
import type { Request } from "./request.ts";

export interface Validators {
  /** A strong entity tag, with its quotes. */
  readonly etag: string;
  /** Whole seconds, since HTTP dates have no fraction. */
  readonly modified: number;
}

function tags(list: string): string[] {
  return list.match(/(?:W\/)?"[^"]*"/g) ?? [];
}

/** The status that the conditional headers ask for, if any, in the order of RFC 9110, section 13.2.2. */
export function checkPreconditions(request: Request, { etag, modified }: Validators): 304 | 412 | undefined {
  const match = request.field("if-match");
  if (match !== undefined) {
    if (match !== "*" && !tags(match).includes(etag)) return 412;
  } else if (modified > (parseDate(request.field("if-unmodified-since")) ?? modified)) {
    return 412;
  }
  const noneMatch = request.field("if-none-match");
  if (noneMatch !== undefined) {
    return noneMatch === "*" || tags(noneMatch).some((tag) => tag.endsWith(etag)) ? 304 : undefined;
  }
  const since = parseDate(request.field("if-modified-since"));
  return since !== undefined && modified <= since ? 304 : undefined;
}

/** False if `If-Range` names another version, which the range would not fit. */
export function rangeApplies(request: Request, { etag, modified }: Validators): boolean {
  const condition = request.field("if-range");
  return condition === undefined || condition === etag || parseDate(condition) === modified;
}
