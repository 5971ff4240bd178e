import { X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import { type Bytes, toBytes } from "../base/bytes.ts";
import { version } from "../base/package.ts";
import { remembered } from "../base/remembered.ts";
import type { KeyPair } from "../config/model/tls.ts";
import { certificatesInUse, keyPairsInUse } from "./managed.ts";
import type { Selection } from "./selection.ts";

/** What OpenSSL and the client agreed on. */
export interface Negotiated {
  readonly protocol: string;
  readonly cipher: string;
  readonly isResumed: boolean;
  /** Of the certificate that was shown, where there was a choice. */
  readonly fingerprint?: string | undefined;
}

/** Read at once, because a closed socket tells nothing and logs are written last. */
export function negotiatedOn(socket: TLSSocket, { tls }: Selection): Negotiated {
  return {
    protocol: socket.getProtocol() ?? "",
    cipher: socket.getCipher().name,
    isResumed: socket.isSessionReused(),
    fingerprint: certificatesInUse(tls).length > 1 ? socket.getX509Certificate()?.fingerprint256 : undefined,
  };
}

/** A finished handshake, as mod_ssl's variables. */
export class Session {
  private readonly sni: string | undefined;
  private readonly negotiated: Negotiated;
  private readonly keyPair: KeyPair | undefined;

  constructor({ sni, tls }: Selection, negotiated: Negotiated, keyPairs: ReadonlyMap<string, KeyPair>) {
    const pairs = keyPairsInUse(tls, keyPairs);
    this.sni = sni;
    this.negotiated = negotiated;
    this.keyPair =
      pairs.find(({ certificate }) => certificate.fingerprint === negotiated.fingerprint) ?? pairs[0];
  }

  variable(name: string): Bytes | undefined {
    const { protocol, cipher, isResumed } = this.negotiated;
    switch (name) {
      case "HTTPS":
        return "on";
      case "SSL_TLS_SNI":
        return this.sni;
      case "SSL_PROTOCOL":
        return protocol;
      case "SSL_CIPHER":
        return cipher;
      case "SSL_CIPHER_USEKEYSIZE":
      case "SSL_CIPHER_ALGKEYSIZE":
        return /(?:AES|ARIA|CAMELLIA)_?(128|256)/.exec(cipher)?.[1] ?? "256";
      case "SSL_CIPHER_EXPORT":
        return "false";
      case "SSL_COMPRESS_METHOD":
        return "NULL";
      case "SSL_SESSION_RESUMED":
        return isResumed ? "Resumed" : "Initial";
      case "SSL_CLIENT_VERIFY":
        return "NONE";
      case "SSL_VERSION_INTERFACE":
        return `vhostd/${version()}`;
      case "SSL_VERSION_LIBRARY":
        return `OpenSSL/${process.versions.openssl}`;
      default:
        return name.startsWith("SSL_SERVER_") && this.keyPair
          ? certificateVariables(this.keyPair).get(name.slice("SSL_SERVER_".length))
          : undefined;
    }
  }
}

const certificateVariables = remembered(({ chain }: KeyPair): ReadonlyMap<string, Bytes> => {
  const leaf = new X509Certificate(chain);
  const names = (leaf.subjectAltName ?? "").match(/(?<=(?:^|, )DNS:)[^",]+/g) ?? [];
  const variables: [string, string][] = [
    ["M_SERIAL", leaf.serialNumber],
    ["V_START", leaf.validFrom],
    ["V_END", leaf.validTo],
    ["CERT", leaf.toString()],
    ...nameVariables("S_DN", leaf.subject),
    ...nameVariables("I_DN", leaf.issuer),
    ...names.map((name, index): [string, string] => [`SAN_DNS_${index}`, name]),
  ];
  return new Map(variables.map(([name, value]) => [name, toBytes(value)]));
});

/** The whole name in RFC 2253's order, and each part. Of parts of one type the first wins, as it is set last. */
function nameVariables(prefix: string, lines = ""): [string, string][] {
  const parts = lines.split("\n").reverse();
  return [
    [prefix, parts.join(",")],
    ...parts.map((part): [string, string] => {
      const [, type = "", value = ""] = /^(.*?)=(.*)$/.exec(part) ?? [];
      return [
        `${prefix}_${type === "emailAddress" ? "EMAIL" : type.toUpperCase()}`,
        value.replace(/\\(.)/g, "$1"),
      ];
    }),
  ];
}
