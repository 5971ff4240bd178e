import { randomFillSync } from "node:crypto";

const ID_BYTES = 20;
/** Every request for a script needs one, and to ask for randomness costs the same for one as for many. */
const IDS_AT_ONCE = 200;

let stock = Buffer.alloc(0);
let used = 0;

/** An identifier that no other request has, as long as `mod_unique_id`'s and safe in a URL. */
export function newId(): string {
  if (used === stock.length) [stock, used] = [randomFillSync(Buffer.alloc(ID_BYTES * IDS_AT_ONCE)), 0];
  used += ID_BYTES;
  return stock.toString("base64url", used - ID_BYTES, used);
}
