// Reads a server's certificate, chain and key from their files, and checks them against each other.
import { type KeyObject, X509Certificate } from "node:crypto";
import { asHost, canonicalAddress, comparableHost } from "../../base/address.ts";
import { obtain } from "../../base/collections.ts";
import { describeError } from "../../base/errors.ts";
import { loadTls } from "../../base/on-demand.ts";
import type { Certificate, KeyPair, PemFile } from "../model/tls.ts";
import { type Pem, PemError, readPem, UnreadablePem } from "../pem.ts";
import type { Problems } from "../problem.ts";
import { parsePrivateKey } from "./private-key.ts";

export interface PairFiles {
  readonly certificate: PemFile;
  readonly key: PemFile;
  readonly chain: PemFile | undefined;
  readonly authorities: PemFile | undefined;
}

/** Holds the key pairs that are in use while a reload reads their files again. */
export interface KeysInForce {
  readonly keyPairs: ReadonlyMap<string, KeyPair>;
  /** This is true if the process has given up the rights that it first read the keys with, as under `-X`. */
  readonly mayBeUnreadable: boolean;
}

const MAX_CHAIN_LENGTH = 8;

/** Reads each pair once, however many servers name it. */
export class KeyPairReader {
  readonly keyPairs = new Map<string, KeyPair>();
  private readonly failed = new Set<string>();
  /** Holds the parsed issuers by their PEM text, since thousands of chains share a few. */
  private readonly issuers = new Map<string, X509Certificate>();
  private readonly problems: Problems;
  private readonly inForce: KeysInForce | undefined;

  constructor(problems: Problems, inForce: KeysInForce | undefined) {
    this.problems = problems;
    this.inForce = inForce;
  }

  /** Reads a key pair and returns its certificate. If the files cannot be used, it reports why and returns undefined. */
  read(files: PairFiles): Certificate | undefined {
    const id = [files.certificate, files.key, files.chain, files.authorities]
      .map((file) => file?.path)
      .join("\0");
    if (!this.keyPairs.has(id) && !this.failed.has(id)) {
      const pair = this.readOrReport(id, files);
      if (pair) this.keyPairs.set(id, pair);
      else this.failed.add(id);
    }
    return this.keyPairs.get(id)?.certificate;
  }

  private readOrReport(id: string, files: PairFiles): KeyPair | undefined {
    const old = this.inForce?.keyPairs.get(id);
    let chain: string[] | undefined;
    try {
      const pem = readPem(files.certificate);
      chain = this.readChain(pem, files);
      const key = keyIn(files.key.path === files.certificate.path ? pem : readPem(files.key), files);
      // Parsed certificates are reused, since parsing is most of the work and a reload changes few of them.
      return old?.key === key && old.chain === chain.join("") ? old : checkedPair(id, files, chain, key);
    } catch (error) {
      if (!(error instanceof PemError)) throw error;
      if (error instanceof UnreadablePem && old && this.inForce?.mayBeUnreadable)
        return this.keepOldKey(old, files, chain, error);
      this.problems.cannotServe(error.file.at, error.message, error.fix);
      return chain && this.problems.isLenient ? withoutKey(id, files, chain) : undefined;
    }
  }

  private readChain(pem: Pem, files: PairFiles): string[] {
    const [leaf, ...own] = certificatesIn(pem, files.certificate);
    const file = files.chain ?? files.certificate;
    const issuers = files.chain ? certificatesIn(readPem(file), file).filter((each) => each !== leaf) : own;
    for (const issuer of issuers) this.parseIssuer(issuer, file);
    if (issuers.length > 0 || !files.authorities) return [leaf, ...issuers];
    return [leaf, ...this.findIssuers(parseCertificate(leaf, files.certificate), files.authorities)];
  }

  /** Builds a certificate's chain from `SSLCACertificateFile`, as OpenSSL does for Apache when no chain is given. */
  private findIssuers(leaf: X509Certificate, file: PemFile): string[] {
    const known = certificatesIn(readPem(file), file).map((pem) => this.parseIssuer(pem, file));
    const chain = [leaf];
    for (let last = leaf; last.subject !== last.issuer && chain.length < MAX_CHAIN_LENGTH; ) {
      const issuer = known.find((each) => last.checkIssued(each));
      if (!issuer) break;
      chain.push(issuer);
      last = issuer;
    }
    return chain.slice(1).map(String);
  }

  private parseIssuer(pem: string, file: PemFile): X509Certificate {
    return obtain(this.issuers, pem, () => parseCertificate(pem, file));
  }

  /** Goes on with the key in use, whose file is now unreadable. A certificate that was renewed for that key is taken up. */
  private keepOldKey(old: KeyPair, files: PairFiles, chain: string[] | undefined, error: PemError): KeyPair {
    const renewed = chain && unlessBroken(() => checkedPair(old.certificate.id, files, chain, old.key));
    this.problems.add({
      code: "key-kept",
      severity: "warning",
      at: error.file.at,
      message: `${error.message}, so the old ${renewed ? "key stays" : "key and certificate stay"} in use`,
      fix: "Under -X a reload has only the rights of User: restart vhostd, or run it without -X",
    });
    return renewed ?? old;
  }
}

/** Returns the key pair in a single file that holds a key and its whole chain. */
export function pairIn(pem: Pem, file: PemFile): KeyPair {
  const files = { certificate: file, key: file, chain: undefined, authorities: undefined };
  const chain = certificatesIn(pem, file);
  for (const issuer of chain.slice(1)) parseCertificate(issuer, file);
  return checkedPair(file.path, files, chain, keyIn(pem, files));
}

export function certificatesIn(
  { certificates: [first, ...rest], key }: Pem,
  file: PemFile,
): [string, ...string[]] {
  if (first) return [first, ...rest];
  const fix = key ? "It holds a key, which goes in SSLCertificateKeyFile" : undefined;
  throw new PemError(file, `${file.path} holds no certificate`, fix);
}

function keyIn({ key, hasEncryptedKey }: Pem, files: PairFiles): string {
  const { path } = files.key;
  if (key) return key;
  if (hasEncryptedKey) {
    const fix = "Write a copy without one, with openssl pkey, that only root may read";
    throw new PemError(files.key, `The key in ${path} has a passphrase, and vhostd cannot ask for it`, fix);
  }
  const fix = files.key === files.certificate ? "Name the key with SSLCertificateKeyFile" : undefined;
  throw new PemError(files.key, `${path} holds no private key`, fix);
}

export function parseCertificate(pem: string, file: PemFile): X509Certificate {
  try {
    return new X509Certificate(pem);
  } catch {
    throw new PemError(file, `A certificate in ${file.path} is damaged`);
  }
}

function parseKey(pem: string, file: PemFile): KeyObject {
  try {
    return parsePrivateKey(pem);
  } catch {
    throw new PemError(file, `The key in ${file.path} is damaged, or of a kind that TLS cannot use`);
  }
}

function checkedPair(id: string, files: PairFiles, chain: readonly string[], key: string): KeyPair {
  const leaf = parseCertificate(chain[0] ?? "", files.certificate);
  const parsedKey = parseKey(key, files.key);
  if (!leaf.checkPrivateKey(parsedKey)) {
    throw new PemError(
      files.key,
      `The key in ${files.key.path} is not the key of the certificate in ${files.certificate.path}`,
      chain.length > 1
        ? "Name the key that it was issued for, and keep the server's own certificate first in its file"
        : "Name the key that it was issued for",
    );
  }
  const pair = { certificate: describe(id, files, leaf, parsedKey), chain: chain.join(""), key };
  if (!isOrdinary(leaf, parsedKey)) checkWithOpenSsl(pair, files.certificate);
  return pair;
}

/** Matches the identifiers of RSA and ECDSA signatures with SHA-256, 384 or 512, in a certificate in hexadecimal. */
const SHA2_SIGNATURE = /2a864886f70d01010[bcd]|2a8648ce3d04030[234]/;

/** Returns whether OpenSSL is sure to accept a certificate. Asking it would more than double the time for a pair. */
function isOrdinary(leaf: X509Certificate, { asymmetricKeyType, asymmetricKeyDetails }: KeyObject): boolean {
  const { modulusLength = 0, namedCurve = "" } = asymmetricKeyDetails ?? {};
  const isStrong =
    asymmetricKeyType === "rsa" ? modulusLength >= 2048 : /^(prime256v1|secp384r1)$/.test(namedCurve);
  return isStrong && SHA2_SIGNATURE.test(leaf.raw.toString("hex"));
}

function checkWithOpenSsl({ chain, key }: KeyPair, file: PemFile): void {
  try {
    loadTls().createSecureContext({ cert: chain, key, ca: [] });
  } catch (error) {
    const reason = describeError(error).split(":").at(-1);
    throw new PemError(file, `OpenSSL refuses the certificate in ${file.path}: ${reason}`, "Get a new one");
  }
}

/** Returns the certificate alone, for a lenient reading that cannot read the key. */
function withoutKey(id: string, files: PairFiles, chain: readonly string[]): KeyPair | undefined {
  const leaf = unlessBroken(() => parseCertificate(chain[0] ?? "", files.certificate));
  return leaf && { certificate: describe(id, files, leaf, leaf.publicKey), chain: chain.join(""), key: "" };
}

function unlessBroken<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof PemError) return undefined;
    throw error;
  }
}

function describe(id: string, files: PairFiles, leaf: X509Certificate, key: KeyObject): Certificate {
  return {
    id,
    file: files.certificate.path,
    keyFile: files.key.path,
    fingerprint: leaf.fingerprint256,
    names: alternativeNames(leaf),
    issuer: /^CN=(.*)$/m.exec(leaf.issuer)?.[1] ?? (leaf.issuer ?? "").replaceAll("\n", ", "),
    isSelfSigned: leaf.subject === leaf.issuer,
    notBefore: Date.parse(leaf.validFrom),
    notAfter: Date.parse(leaf.validTo),
    keyType: key.asymmetricKeyType ?? "",
  };
}

/** Returns a certificate's host names and addresses. One that Node quotes has characters that no host has, and is left out. */
function alternativeNames({ subjectAltName = "" }: X509Certificate): string[] {
  return subjectAltName.split(", ").flatMap((entry) => {
    const [, kind, value = ""] = /^(DNS|IP Address):([^"]+)$/.exec(entry) ?? [];
    return kind === "DNS" ? comparableHost(value) : kind ? asHost(canonicalAddress(value) ?? value) : [];
  });
}
