import { createHash, timingSafeEqual } from "node:crypto";
import type { Bytes } from "../../../base/bytes.ts";
import { onDemand } from "../../../base/on-demand.ts";
import { shaCrypt } from "./sha-crypt.ts";

type Crypt = (password: Bytes, salt: string) => string;
type Bcrypt = { bcryptVerify(options: { password: Buffer; hash: string }): Promise<boolean> };

// These are loaded at once, because `passwordFits` would take a failure to load for a wrong password.
const md5Crypt = onDemand<Crypt>("apache-md5")();
const desCrypt = onDemand<Crypt>("unix-crypt-td-js")();
// The package's main file would load twenty other hashes.
const { bcryptVerify } = onDemand<Bcrypt>("hash-wasm/dist/bcrypt.umd.min.js")();

/**
 * Checks a bcrypt hash. bcrypt reads a C string of at most 72 bytes, and the library refuses a longer or an empty
 * one, so the password is cut or given its NUL.
 */
function bcryptFits(password: Bytes, hash: string): Promise<boolean> {
  return bcryptVerify({ password: Buffer.from(password || "\0", "latin1").subarray(0, 72), hash });
}

/** Hashes a password with the algorithm and salt of an existing hash. Returns undefined for an unknown algorithm. */
function rehash(password: Bytes, hash: string): string | undefined {
  if (/^\$(apr1|1)\$/.test(hash)) return md5Crypt(password, hash);
  if (/^\$[56]\$/.test(hash)) return shaCrypt(Buffer.from(password, "latin1"), hash);
  if (hash.startsWith("{SHA}"))
    return `{SHA}${createHash("sha1").update(password, "latin1").digest("base64")}`;
  return /^[./\dA-Za-z]{13}$/.test(hash) ? desCrypt(password, hash.slice(0, 2)) : undefined;
}

/** Whether a password is the one that a hash was made from. A damaged or unknown hash fits no password. */
export async function passwordFits(password: Bytes, hash: string): Promise<boolean> {
  try {
    if (/^\$2[aby]\$/.test(hash)) return await bcryptFits(password, hash);
    const computed = rehash(password, hash);
    return computed !== undefined && timingSafeEqual(Buffer.from(computed), Buffer.from(hash));
  } catch {
    return false;
  }
}
