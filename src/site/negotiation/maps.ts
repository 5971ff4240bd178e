// Type maps on disk, and the choice among their records.

import { statSync } from "node:fs";
import { type Bytes, fsPath, toText } from "../../base/bytes.ts";
import { FileCache } from "../../base/file-cache.ts";
import { MIB, readAndClose } from "../../base/files.ts";
import { heapSize } from "../../base/heap-size.ts";
import { baseName, folderOf } from "../../base/paths.ts";
import { isTypeMapHandler, TYPE_MAP_TYPE } from "../../config/model/rules/negotiation.ts";
import type { Entry } from "../disk/entry.ts";
import { openEntry } from "../disk/open.ts";
import { representationOf } from "../headers/types.ts";
import { fileError, Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { lookUpFile } from "../request/subrequests.ts";
import { handlerOf } from "../rules/handler.ts";
import { CHOICE_FIELDS, isNameable, negotiate, SOURCE } from "./negotiate.ts";
import { isNeighbour, type MapRecord, parseTypeMap, TypeMapError } from "./type-map.ts";

let cache: FileCache<MapRecord[]> | undefined;

export function isTypeMap(request: InternalRequest): boolean {
  if (!request.entry?.stats.isFile()) return false;
  const handler = handlerOf(request);
  return handler ? isTypeMapHandler(handler) : representationOf(request).essence === TYPE_MAP_TYPE;
}

/** Throws `Stale`. */
function recordsOf({ filename = "", entry, shared }: InternalRequest): MapRecord[] | Refusal {
  const { stats, isGuarded } = entry as Entry;
  const key = `${isGuarded} ${filename}`;
  cache ??= new FileCache<MapRecord[]>(8 * MIB, heapSize);
  const known = cache.get(key, stats);
  if (known) return known;
  const file = openEntry(entry as Entry, filename, shared.isLastTry);
  if (file instanceof Refusal) return file;
  try {
    const isKept = cache.admits(key, file.stats);
    const records = parseTypeMap(readAndClose(file, MIB), baseName(filename));
    if (isKept) cache.set(key, file.stats, records);
    return records;
  } catch (error) {
    if (!(error instanceof TypeMapError)) return fileError(error, filename);
    const at = { file: toText(filename), line: error.line };
    return new Refusal(500, `In the type map ${at.file}:${at.line}, ${error.message}`, [], { ...SOURCE, at });
  }
}

/** -1 for no file, as in Apache. */
function sizeOf(path: Bytes): number {
  try {
    return statSync(fsPath(path)).size;
  } catch {
    return -1;
  }
}

export function listsNothing(map: InternalRequest): boolean {
  const records = recordsOf(map);
  return !(records instanceof Refusal) && records.length === 0;
}

/** The record that suits the round's client. `map` is the round that found the file, which may be the same. */
export function chooseFromMap(request: InternalRequest, map: InternalRequest): MapRecord | Refusal {
  request.inputs.fleeting();
  const records = recordsOf(map);
  if (records instanceof Refusal) return records;
  const { filename = "" } = map;
  const candidates = {
    map: filename,
    variants: records.map((record) => ({
      ...record,
      size: record.size ?? sizeOf(folderOf(filename) + record.name),
    })),
    areNeighbours: records.every(isNeighbour),
    passedOver: [],
  };
  const choice = negotiate(request, candidates);
  if (choice instanceof Refusal) return choice;
  const { best, fields } = choice;
  if (isNameable(request, candidates)) {
    const { request: found, refusal } = lookUpFile(request, best.name, "variant");
    if (refusal && refusal.status !== 406) return refusal;
    if (refusal || (isTypeMap(found) && handlerOf(found)) || found.alwaysFields.length > 0)
      return new Refusal(
        506,
        `The type map ${toText(filename)} names ${toText(best.name)}, which is negotiated too`,
        [],
        SOURCE,
      );
  }
  request.alwaysFields = [
    ...request.alwaysFields.filter(([name]) => fields.length === 0 || !CHOICE_FIELDS.includes(name)),
    ...fields,
  ];
  return best;
}
