// The challenge `tls-alpn-01` (RFC 8737): a handshake with a certificate made for it, and nothing after.
import type { TLSSocketOptions } from "node:tls";
import { loadTls } from "../../base/on-demand.ts";
import { remembered } from "../../base/remembered.ts";
import { ACME_ALPN } from "../../tls/client-hello.ts";
import { managed } from "../../tls/managed.ts";

const contextOf = remembered(({ cert, key }: { cert: string; key: string }) =>
  loadTls().createSecureContext({ cert, key, ca: [] }),
);

/** Undefined unless that name's challenge is open. */
export function challengeHandshake(sni: string | undefined): TLSSocketOptions | undefined {
  for (const each of managed.challenges) {
    if (each.type === "tls-alpn-01" && each.name === sni?.toLowerCase())
      return { secureContext: contextOf(each), ALPNProtocols: Buffer.from(ACME_ALPN) };
  }
  return undefined;
}
