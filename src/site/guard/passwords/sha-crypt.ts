// Implements SHA-crypt, `$5$` and `$6$`. The `unixcrypt` package fails for passwords as long as the digest (32 or 64
// bytes), which password managers often make.
import { createHash } from "node:crypto";

const ALPHABET = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const SETTING = /^\$([56])\$(?:rounds=(\d{1,9})\$)?([^$]{0,16})/;

/** Hashes a password with the algorithm, rounds and salt of an existing hash. */
export function shaCrypt(password: Buffer, hash: string): string {
  const [setting, id, rounds = "5000", saltText = ""] = SETTING.exec(hash) ?? [];
  const digest = (...parts: Buffer[]): Buffer =>
    parts.reduce((sum, part) => sum.update(part), createHash(id === "5" ? "sha256" : "sha512")).digest();
  const salt = Buffer.from(saltText);
  const none = Buffer.alloc(0);

  const alternate = digest(password, salt, password);
  const byBits: Buffer[] = [];
  for (let bits = password.length; bits > 0; bits >>= 1) byBits.push(bits & 1 ? alternate : password);
  let sum = digest(password, salt, Buffer.alloc(password.length, alternate), ...byBits);

  const p = Buffer.alloc(password.length, digest(...Array(password.length).fill(password)));
  const s = Buffer.alloc(salt.length, digest(...Array(16 + sum.readUInt8(0)).fill(salt)));
  for (let round = 0; round < Number(rounds); round++) {
    const [first, last] = round % 2 ? [p, sum] : [sum, p];
    sum = digest(first, round % 3 ? s : none, round % 7 ? p : none, last);
  }
  return `${setting}$${encode(sum)}`;
}

/**
 * Encodes a digest in crypt's base 64. Each group takes a byte from each third of the digest, rotating which third
 * leads.
 */
function encode(sum: Buffer): string {
  const third = Math.floor(sum.length / 3);
  const turn = sum.length === 32 ? 2 : 1;
  let text = "";
  for (let group = 0; group < third; group++) {
    const byte = (place: number): number => sum.readUInt8(group + third * ((place + group * turn) % 3));
    text += digits((byte(0) << 16) | (byte(1) << 8) | byte(2), 4);
  }
  const left = sum.length - 3 * third;
  return text + digits(sum.readUIntLE(3 * third, left), left + 1);
}

function digits(value: number, count: number): string {
  return Array.from({ length: count }, (_, place) => ALPHABET[(value >> (6 * place)) & 63]).join("");
}
