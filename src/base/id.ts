import { randomBytes } from "node:crypto";

/** An identifier that no other request has, as long as `mod_unique_id`'s and safe in a URL. */
export function newId(): string {
  return randomBytes(20).toString("base64url");
}
