import { FNV_START, fnvStep } from "../base/fnv.ts";

/** Hashes a part of a name. The last multiplication spreads the last characters into the high bits. */
export function nameHash(name: string, from = 0, to = name.length): number {
  let hash = FNV_START;
  for (let at = from; at < to; at++) hash = fnvStep(hash, name.charCodeAt(at));
  return Math.imul(hash, 0x9e3779b1);
}
