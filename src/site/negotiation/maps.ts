// Reads type maps from disk, and chooses among their records.

import { LRUCache } from "lru-cache";
import { toText } from "../../base/bytes.ts";
import { MIB } from "../../base/files.ts";
import { heapSize } from "../../base/heap-size.ts";
import { baseName, folderOf } from "../../base/paths.ts";
import { isTypeMapHandler, TYPE_MAP_TYPE } from "../../config/model/rules/negotiation.ts";
import { release } from "../content.ts";
import type { DiskEntry } from "../disk/entry.ts";
import { representationOf } from "../headers/types.ts";
import { Refusal } from "../refusal.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { lookUpFile } from "../request/subrequests.ts";
import { handlerOf } from "../rules/handler.ts";
import { CHOICE_FIELDS, isNameable, negotiate, SOURCE } from "./negotiate.ts";
import { isNeighbour, type MapRecord, parseTypeMap, TypeMapError } from "./type-map.ts";

/** Parsed type maps, by the digest and the name of their file. */
let cache: LRUCache<string, MapRecord[]> | undefined;

export function isTypeMap(request: InternalRequest): boolean {
  if (!request.entry?.stats.isFile()) return false;
  const handler = handlerOf(request);
  return handler ? isTypeMapHandler(handler) : representationOf(request).essence === TYPE_MAP_TYPE;
}

function recordsOf({ filename = "", entry, inputs }: InternalRequest): MapRecord[] | Refusal {
  const file = inputs.open(entry as DiskEntry, filename);
  if (file instanceof Refusal) return file;
  release(file);
  if (!("bytes" in file))
    return new Refusal(500, `The type map ${toText(filename)} is larger than 1 MiB`, [], SOURCE);
  const key = `${file.tag} ${baseName(filename)}`;
  cache ??= new LRUCache({ maxSize: 8 * MIB, sizeCalculation: (records) => 200 + heapSize(records) });
  try {
    const known = cache.get(key);
    const records = known ?? parseTypeMap(file.bytes, baseName(filename));
    if (!known) cache.set(key, records);
    return records;
  } catch (error) {
    if (!(error instanceof TypeMapError)) throw error;
    const at = { file: toText(filename), line: error.line };
    return new Refusal(500, `In the type map ${at.file}:${at.line}, ${error.message}`, [], { ...SOURCE, at });
  }
}

export function listsNothing(map: InternalRequest): boolean {
  const records = recordsOf(map);
  return !(records instanceof Refusal) && records.length === 0;
}

/**
 * Returns the record that suits the client. `map` is the internal request that found the map, which may be `request`
 * itself.
 */
export function chooseFromMap(request: InternalRequest, map: InternalRequest): MapRecord | Refusal {
  const records = recordsOf(map);
  if (records instanceof Refusal) return records;
  const { filename = "" } = map;
  const candidates = {
    map: filename,
    variants: records.map((record) => ({
      ...record,
      // As in Apache, a variant whose file is missing has the size -1.
      size: record.size ?? request.inputs.disk().stat(folderOf(filename) + record.name)?.size ?? -1,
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
