// Settles which servers ask for a client's certificate, and reads the authorities and revocation lists that they name.
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { obtain } from "../../base/collections.ts";
import { describeError } from "../../base/errors.ts";
import { MIB } from "../../base/files.ts";
import { ALGORITHMS, parseRevocationList, type RevocationList } from "../../base/x509.ts";
import type { ClientVerification, VerificationLines, VerifyLine } from "../model/client-certificates.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import type { PemFile } from "../model/pem-file.ts";
import { PemError, readPem } from "../pem.ts";
import type { Problems } from "../problem.ts";
import { certificatesIn, parseCertificate } from "./key-pairs.ts";

const MAX_REVOCATION_FILE_BYTES = 64 * MIB;

/** These are the names that `openssl rehash` gives. As in OpenSSL, no other file in a folder is read. */
const HASHED_CERTIFICATE = /^[\da-f]{8}\.\d+$/;
const HASHED_LIST = /^[\da-f]{8}\.r\d+$/;

type Lines = VerificationLines & { readonly verify: VerifyLine; readonly authoritiesFile?: PemFile };

/** Reads each set of lines once, however many servers share it. */
export class VerificationReader {
  private readonly known = new Map<string, ClientVerification>();
  private readonly main: ServerDraft;
  private readonly problems: Problems;

  constructor(main: ServerDraft, problems: Problems) {
    this.main = main;
    this.problems = problems;
  }

  /** Returns how a server that speaks TLS verifies its clients, or undefined if it asks for no certificate. */
  read({ tls: own }: ServerDraft): ClientVerification | undefined {
    const base = this.main.tls;
    const { verify, ...rest } = { ...base?.verification?.lines, ...own?.verification?.lines };
    if (!verify || verify.level === "none") return undefined;
    const lines = { ...rest, verify, authoritiesFile: own?.authoritiesFile ?? base?.authoritiesFile };
    return obtain(this.known, JSON.stringify(lines), () => this.readFiles(lines));
  }

  private readFiles(lines: Lines): ClientVerification {
    const {
      verify,
      maxDepth = 1,
      authoritiesFile,
      authoritiesFolder,
      revocationFile,
      revocationFolder,
    } = lines;
    const revocationCheck = lines.revocationCheck?.scope === "none" ? undefined : lines.revocationCheck;
    this.checkLines(lines);
    const authorities = this.readEach(authoritiesFile, authoritiesFolder, HASHED_CERTIFICATE, authoritiesIn);
    const revocationLists = this.readEach(revocationFile, revocationFolder, HASHED_LIST, revocationListsIn);
    const hash = createHash("sha256");
    hash.update([verify.level, maxDepth, revocationCheck?.scope, revocationCheck?.allowsMissingList].join());
    for (const part of [...authorities, ...revocationLists.map(({ signature }) => signature)])
      hash.update(part);
    return {
      ...verify,
      maxDepth,
      authorities,
      revocationCheck,
      revocationLists,
      identity: hash.digest("hex"),
    };
  }

  private checkLines({ verify, revocationCheck, ocspAt, ...files }: Lines): void {
    const { problems } = this;
    if (verify.level === "require" && !files.authoritiesFile && !files.authoritiesFolder) {
      const message = "No authority is trusted, so SSLVerifyClient require would refuse every client";
      problems.cannotServe(verify.at, message, "Name the clients' authority with SSLCACertificateFile");
    }
    if (
      revocationCheck &&
      revocationCheck.scope !== "none" &&
      !files.revocationFile &&
      !files.revocationFolder
    ) {
      const fix = "Name the lists with SSLCARevocationFile or SSLCARevocationPath";
      problems.cannotServe(revocationCheck.at, "SSLCARevocationCheck has no revocation list", fix);
    }
    if (ocspAt) {
      const fix = "Use SSLCARevocationFile and SSLCARevocationCheck instead";
      problems.cannotServe(ocspAt, "vhostd cannot check client certificates by OCSP", fix);
    }
  }

  /** Reads a file and the files of a folder. If one cannot be used, it reports that and returns nothing. */
  private readEach<T>(
    file: PemFile | undefined,
    folder: PemFile | undefined,
    names: RegExp,
    read: (file: PemFile) => T[],
  ): T[] {
    try {
      return [...(file ? [file] : []), ...(folder ? filesIn(folder, names) : [])].flatMap(read);
    } catch (error) {
      if (!(error instanceof PemError)) throw error;
      this.problems.cannotServe(error.file.at, error.message, error.fix);
      return [];
    }
  }
}

function filesIn(folder: PemFile, names: RegExp): PemFile[] {
  let all: string[];
  try {
    all = readdirSync(folder.path).sort();
  } catch (error) {
    throw new PemError(folder, `Cannot read ${folder.path}: ${describeError(error)}`);
  }
  const hashed = all.filter((name) => names.test(name));
  if (hashed.length === 0 && all.some((name) => /\.(pem|crt|cer|crl)$/.test(name)))
    throw new PemError(
      folder,
      `No file in ${folder.path} has a hashed name`,
      "Run openssl rehash on the folder",
    );
  return hashed.map((name) => ({ path: join(folder.path, name), at: folder.at }));
}

function authoritiesIn(file: PemFile): string[] {
  return certificatesIn(readPem(file), file).map((pem) => parseCertificate(pem, file).toString());
}

function revocationListsIn(file: PemFile): (RevocationList & { file: PemFile })[] {
  const { revocationLists } = readPem(file, MAX_REVOCATION_FILE_BYTES);
  if (revocationLists.length === 0) throw new PemError(file, `${file.path} holds no revocation list`);
  return revocationLists.map((der) => ({ ...usableList(der, file), file }));
}

function usableList(der: Buffer, file: PemFile): RevocationList {
  const subject = `A revocation list in ${file.path}`;
  let list: RevocationList;
  try {
    list = parseRevocationList(der);
  } catch {
    throw new PemError(file, `${subject} is damaged`);
  }
  if (list.isPartial)
    throw new PemError(
      file,
      `${subject} is a delta or has a critical extension`,
      "Use the issuer's complete list",
    );
  if (ALGORITHMS[list.signatureAlgorithm]?.hash === undefined)
    throw new PemError(file, `${subject} has a signature that vhostd cannot check`, "Sign it with SHA-256");
  return list;
}

/**
 * Reports the lines that need a client certificate where no handshake asks for one, and the faults in the lines of
 * servers that do ask. A line of the main server counts as being in each vhost.
 */
export function checkVerification({ main, vhosts }: Draft, problems: Problems): void {
  const asks = ({ settings }: ServerDraft): boolean => settings.tls?.clientVerification !== undefined;
  for (const server of [main, ...vhosts]) {
    const draft = server.tls?.verification;
    if (!draft) continue;
    const affected = server === main ? [main, ...vhosts] : [server];
    if (affected.some(asks)) {
      for (const { at, message, fix } of draft.faults) problems.cannotServe(at, message, fix);
      continue;
    }
    const [reason, fix] = affected.some(({ settings }) => settings.tls)
      ? ["the handshake asks for none", "Write SSLVerifyClient optional in the vhost, outside any section"]
      : ["the server does not speak TLS", "Move the line to a vhost with SSLEngine on"];
    for (const at of draft.demands)
      problems.cannotServe(at, `SSLVerifyClient needs client certificates, but ${reason}`, fix, "response");
  }
}
