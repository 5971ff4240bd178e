import type { Bytes } from "../../base/bytes.ts";
import { INCLUDES_FILTER, isIncludesHandler, isIncludesType } from "../../config/model/rules/includes.ts";
import { Option } from "../../config/model/rules/permissions.ts";
import { essenceOf } from "../../http/media-type.ts";
import { filtersByType, representationOf } from "../headers/types.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { handlerOf } from "./handler.ts";

const OWNER_MAY_EXECUTE = 0o100;

/** Returns whether `XBitHack` marks the request's file as a page with includes. */
export function isMarkedExecutable({ rules, entry }: InternalRequest, essence: Bytes): boolean {
  return (
    rules.xBitHack !== "Off" &&
    essence === "text/html" &&
    ((entry?.stats.mode ?? 0) & OWNER_MAY_EXECUTE) !== 0
  );
}

/** Returns whether a response of this type is parsed for includes. `isFile` is false for the output of a program. */
export function isParsed(request: InternalRequest, type?: Bytes, isFile = true): boolean {
  return (request.rules.options & Option.includes) !== 0 && isForIncludes(request, type, isFile);
}

/** Returns whether a response of this type would be parsed if `Options` had `Includes`. */
export function isForIncludes(request: InternalRequest, type: Bytes = "", isFile = true): boolean {
  const { rules, dialect } = request;
  if (!rules.hasIncludes) return false;
  const essence = essenceOf(type).toLowerCase();
  const filters = [rules.filters, representationOf(request).filters, filtersByType(essence, rules)];
  if (filters.some((names) => names.includes(INCLUDES_FILTER))) return true;
  return (
    isFile &&
    (isIncludesHandler(handlerOf(request)?.name ?? "") ||
      (dialect.hasFirstIncludes && isIncludesType(representationOf(request).essence)) ||
      isMarkedExecutable(request, essence))
  );
}
