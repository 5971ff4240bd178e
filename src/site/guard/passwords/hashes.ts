import { createHash, timingSafeEqual } from "node:crypto";
import { createRequire } from "node:module";
import bcrypt from "bcryptjs";
import { type Bytes, toText } from "../../../base/bytes.ts";
import { shaCrypt } from "./sha-crypt.ts";

// One of these has no types, and the other's describe an export that it lacks.
const require = createRequire(import.meta.url);
const md5Crypt: (password: Bytes, hash: string) => string = require("apache-md5");
const desCrypt: (password: Bytes, salt: string) => string = require("unix-crypt-td-js");

/** The password, hashed as `hash` was. */
function rehash(password: Bytes, hash: string): string | undefined {
  if (/^\$2[aby]\$/.test(hash)) return bcrypt.hashSync(toText(password), hash);
  if (/^\$(apr1|1)\$/.test(hash)) return md5Crypt(password, hash);
  if (/^\$[56]\$/.test(hash)) return shaCrypt(Buffer.from(password, "latin1"), hash);
  if (hash.startsWith("{SHA}"))
    return `{SHA}${createHash("sha1").update(password, "latin1").digest("base64")}`;
  return /^[./\dA-Za-z]{13}$/.test(hash) ? desCrypt(password, hash.slice(0, 2)) : undefined;
}

/** A hash that is damaged, or of no known kind, fits no password. */
export function passwordFits(password: Bytes, hash: string): boolean {
  try {
    const computed = rehash(password, hash);
    return computed !== undefined && timingSafeEqual(Buffer.from(computed), Buffer.from(hash));
  } catch {
    return false;
  }
}
