// The functions that need nothing but their argument.

import { createHash } from "node:crypto";
import { asciiLower, asciiUpper, type Bytes } from "../../base/bytes.ts";
import { escapePath, lowerPercent, percentDecode } from "../../base/escape.ts";
import { charge, chargeCopy } from "../pattern/allowance.ts";

function digest(algorithm: string): (text: Bytes) => Bytes {
  return (text) => createHash(algorithm).update(text, "latin1").digest("hex");
}

/** Cuts a text at its first NUL, as Apache's C strings do. */
export function untilNul(text: Bytes): Bytes {
  return text.replace(/\0.*/s, "");
}

const FUNCTIONS = {
  tolower: asciiLower,
  toupper: asciiUpper,
  escape: (text) => escapePath(text, "lower"),
  unescape: (text) => (/%(00|(?![\da-f]{2}))/i.test(text) ? "" : text.replace(/%(?!2f)../gi, percentDecode)),
  base64: (text) => Buffer.from(text, "latin1").toString("base64"),
  unbase64: (text) =>
    untilNul(Buffer.from(text.replace(/[^A-Za-z\d+/].*/s, ""), "base64").toString("latin1")),
  md5: digest("md5"),
  sha1: digest("sha1"),
  ldap: (text) => text.replace(/[^ -~]|["()*+,;<>\\]/g, (byte) => `\\${lowerPercent(byte).slice(1)}`),
} as const satisfies Record<string, (text: Bytes) => Bytes>;

export type FunctionName = keyof typeof FUNCTIONS;

export function isFunctionName(name: string): name is FunctionName {
  return Object.hasOwn(FUNCTIONS, name);
}

/** These functions run in native code. The others may call back for every byte, which is far slower. */
const NATIVE: ReadonlySet<FunctionName> = new Set(["base64", "unbase64", "md5", "sha1"]);

/** Calls a function, and counts its work against the request's allowance. */
export function applyFunction(name: FunctionName, argument: Bytes): Bytes {
  if (NATIVE.has(name)) chargeCopy(argument.length);
  else charge(argument.length / 2, `The function ${name}`);
  return FUNCTIONS[name](argument);
}
