// The nonces of Digest authentication. Each holds its own date and a signature, so none has to be stored.
import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { Bytes } from "../../../base/bytes.ts";

/** The key that signs nonces. Each worker overwrites its own with the primary's, so a nonce is good in all of them. */
export const nonceKey: Uint8Array = randomBytes(32);

const NONCE = /^((\d{1,12})\.[\w-]{12})\.([\w-]{43})$/;

function signature(stamp: string, realm: Bytes): string {
  return createHmac("sha256", nonceKey).update(`${stamp}:${realm}`, "latin1").digest("base64url");
}

/** Returns a new nonce for a realm. `now` is in seconds since 1970. */
export function makeNonce(realm: Bytes, now: number): string {
  const stamp = `${now}.${randomBytes(9).toString("base64url")}`;
  return `${stamp}.${signature(stamp, realm)}`;
}

/** Returns a nonce's age in seconds, or undefined if this server did not make it for this realm. */
export function ageOfNonce(nonce: Bytes, realm: Bytes, now: number): number | undefined {
  const [, stamp = "", made, signed] = NONCE.exec(nonce) ?? [];
  const isOurs = signed && timingSafeEqual(Buffer.from(signed), Buffer.from(signature(stamp, realm)));
  return isOurs ? Math.abs(now - Number(made)) : undefined;
}
