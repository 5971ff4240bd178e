// Reads the SNI name from the first bytes of a connection (RFC 8446, 4.1.2), so that the handshake can begin
// with that name's settings. Node's SNICallback can change only the certificate, and shares sessions among all names.
import type { Bytes } from "../base/bytes.ts";

/** A greeting is what the first bytes on a TLS port turn out to be. */
export type Greeting =
  | { readonly kind: "incomplete"; readonly needs: number }
  | { readonly kind: "not TLS" }
  | { readonly kind: "malformed" }
  /** A `challenge` is a ClientHello from an ACME authority, which offers only `ACME_PROTOCOL`. */
  | { readonly kind: "hello" | "challenge"; readonly sni: string | undefined };

/** The ALPN protocol of the challenge `tls-alpn-01` (RFC 8737). */
export const ACME_PROTOCOL = "acme-tls/1";
const ONLY_ACME_PROTOCOL = String.fromCharCode(ACME_PROTOCOL.length) + ACME_PROTOCOL;

const HANDSHAKE_RECORD = 22;
const CLIENT_HELLO = 1;
const SERVER_NAME = 0;
const PROTOCOLS = 16;
const RECORD_HEAD = 5;
const MESSAGE_HEAD = 4;
const VERSION_AND_RANDOM = 34;

/** A real ClientHello, even with post-quantum keys and a ticket, is under 4 KiB and comes in one or two records. */
const MAX_HELLO_SIZE = 32 * 1024;
const MAX_RECORDS = 64;

const MALFORMED: Greeting = { kind: "malformed" };

/** Reads a big-endian number of `size` bytes. */
function number(bytes: Bytes, at: number, size: number): number {
  let value = 0;
  for (let index = at; index < at + size; index++) value = value * 256 + bytes.charCodeAt(index);
  return value;
}

/** Returns the end of a vector that begins with a length of `size` bytes, or NaN if that length has not arrived. */
function skipVector(bytes: Bytes, at: number, size: number): number {
  return Number.isNaN(at) ? at : at + size + number(bytes, at, size);
}

/** Reads all the bytes that have arrived. If the greeting is incomplete, call it again once there are `needs` bytes. */
export function readGreeting(bytes: Bytes): Greeting {
  if (bytes.charCodeAt(0) !== HANDSHAKE_RECORD) return { kind: "not TLS" };
  let message = "";
  for (let at = 0, records = 0; records < MAX_RECORDS; records++) {
    if (bytes.length < at + RECORD_HEAD) return { kind: "incomplete", needs: at + RECORD_HEAD };
    const end = skipVector(bytes, at + 3, 2);
    if (bytes.charCodeAt(at) !== HANDSHAKE_RECORD || end > MAX_HELLO_SIZE) return MALFORMED;
    if (bytes.length < end) return { kind: "incomplete", needs: end };
    message += bytes.slice(at + RECORD_HEAD, end);
    at = end;
    const messageEnd = skipVector(message, 1, 3);
    if (message.length >= messageEnd)
      return message.charCodeAt(0) === CLIENT_HELLO ? readHello(message.slice(0, messageEnd)) : MALFORMED;
  }
  return MALFORMED;
}

/** Finds the SNI name and the ALPN list. OpenSSL reads the message afterwards, and checks the parts skipped here. */
function readHello(hello: Bytes): Greeting {
  const afterSession = skipVector(hello, MESSAGE_HEAD + VERSION_AND_RANDOM, 1);
  const afterCiphers = skipVector(hello, afterSession, 2);
  const afterCompression = skipVector(hello, afterCiphers, 1);
  let sni: string | undefined;
  let isChallenge = false;
  for (let at = afterCompression + 2; at < hello.length; at = skipVector(hello, at + 2, 2)) {
    const type = number(hello, at, 2);
    // Both extensions hold a list, which starts after 6 bytes: the extension's type, its length, and the list's length.
    if (type === PROTOCOLS)
      isChallenge = hello.slice(at + 6, skipVector(hello, at + 2, 2)) === ONLY_ACME_PROTOCOL;
    if (type !== SERVER_NAME || sni !== undefined) continue;
    // The list has one name, which starts after a byte for its type and two for its length.
    sni = hello.slice(at + 9, skipVector(hello, at + 7, 2));
    if (!/^[!-~]{1,255}$/.test(sni)) return MALFORMED;
  }
  return { kind: isChallenge ? "challenge" : "hello", sni };
}
