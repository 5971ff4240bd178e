// Reads PEM files, in any encoding and with any line ends. No message from here quotes a file's text, which may be a key.
import { decodeFile } from "../base/decode.ts";
import { describeError, errorCode } from "../base/errors.ts";
import { MIB, openRegularFile, readAndClose } from "../base/files.ts";
import type { PemFile } from "./model/tls.ts";

export class PemError extends Error {
  readonly file: PemFile;
  readonly fix: string | undefined;

  constructor(file: PemFile, message: string, fix?: string) {
    super(message);
    this.file = file;
    this.fix = fix;
  }
}

/** This error means that the file could not be opened, so nothing is known of what it holds. */
export class UnreadablePem extends PemError {}

/** Holds a PEM file's blocks. Certificates and keys are rewritten in the one layout that OpenSSL is sure to read. */
export interface Pem {
  readonly certificates: readonly string[];
  /** The revocation lists are DER. */
  readonly revocationLists: readonly Buffer[];
  readonly key: string | undefined;
  readonly hasEncryptedKey: boolean;
}

const ENCRYPTED = /^\s*Proc-Type: *4,ENCRYPTED/;

export function readPem(file: PemFile, maxBytes = 4 * MIB): Pem {
  return parsePem(readBytes(file, maxBytes), file);
}

export function parsePem(bytes: Buffer, file: PemFile): Pem {
  const blocks = splitBlocks(decodeFile(bytes), file);
  if (blocks.length === 0) throw notPem(file, bytes);
  const keys = blocks.filter(({ label }) => label.endsWith("PRIVATE KEY"));
  const key = keys.find(({ label, body }) => !label.startsWith("ENCRYPTED") && !ENCRYPTED.test(body));
  return {
    certificates: blocks.filter(({ label }) => label.endsWith("CERTIFICATE")).map(formatBlock),
    revocationLists: blocks
      .filter(({ label }) => label === "X509 CRL")
      .map(({ body }) => Buffer.from(body, "base64")),
    key: key && formatBlock(key),
    hasEncryptedKey: !key && keys.length > 0,
  };
}

function readBytes(file: PemFile, maxBytes: number): Buffer {
  try {
    return readAndClose(openRegularFile(file.path), maxBytes);
  } catch (error) {
    const fix =
      errorCode(error) === "EACCES" ? "Run vhostd as a user who may read it, such as root" : undefined;
    throw new UnreadablePem(file, `Cannot read ${file.path}: ${describeError(error)}`, fix);
  }
}

interface Block {
  readonly label: string;
  readonly body: string;
}

/** Finds the blocks, and skips the remarks that OpenSSL writes between them. Throws if a block has been cut short. */
function splitBlocks(text: string, file: PemFile): Block[] {
  const blocks: Block[] = [];
  const marker = /-----(?:BEGIN|END) |^-{1,5}(?:B[EGIN]*)?$(?!\n)/gm;
  for (let found = marker.exec(text); found; found = marker.exec(text)) {
    const label = /^-----BEGIN ([A-Z\d ]{1,40})-----/.exec(text.slice(found.index, found.index + 60))?.[1];
    const start = found.index + `-----BEGIN ${label}-----`.length;
    const end = text.indexOf("-----", start);
    const lastLine = `-----END ${label}-----`;
    if (!label || end < 0 || !text.startsWith(lastLine, end)) {
      const message = `${file.path} is not whole: a PEM block lacks its BEGIN or END line`;
      throw new PemError(file, message, "If it is still being written, try again");
    }
    blocks.push({ label, body: text.slice(start, end) });
    marker.lastIndex = end + lastLine.length;
  }
  return blocks;
}

function formatBlock({ label, body }: Block): string {
  const lines = body.replace(/\s+/g, "").match(/.{1,64}/g) ?? [];
  return [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----`, ""].join("\n");
}

function notPem(file: PemFile, bytes: Buffer): PemError {
  if (bytes.length === 0) return new PemError(file, `${file.path} is empty, so it is not PEM`);
  const isDer = bytes[0] === 0x30 && (bytes[1] ?? 0) > 0x70;
  return new PemError(
    file,
    `${file.path} is not PEM: it has no -----BEGIN line`,
    isDer ? "It looks like DER or PKCS #12, which openssl x509, crl, pkey or pkcs12 can convert" : undefined,
  );
}
