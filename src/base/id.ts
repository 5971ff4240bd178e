import { randomFillSync } from "node:crypto";

const ID_BYTES = 20;
/**
 * Random bytes are fetched for this many IDs at a time. Each request for a script needs an ID, and many cost the same
 * as one.
 */
const IDS_AT_ONCE = 200;

let stock = Buffer.alloc(0);
let used = 0;

/** Returns a random identifier that is as long as `mod_unique_id`'s, and safe in a URL. */
export function newId(): string {
  if (used === stock.length) [stock, used] = [randomFillSync(Buffer.alloc(ID_BYTES * IDS_AT_ONCE)), 0];
  used += ID_BYTES;
  return stock.toString("base64url", used - ID_BYTES, used);
}
