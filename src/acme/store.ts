// The writing of the store. A file is always replaced whole, so a crash or a full disk leaves the old one.
import { createHash, randomUUID } from "node:crypto";
import {
  closeSync,
  fsyncSync,
  lchownSync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { errorCode } from "../base/errors.ts";
import {
  checkStoreVersion,
  domainFolder,
  jsonFields,
  readStoreFile,
  STORE_FOLDERS,
  STORE_VERSION,
  VERSION_FILE,
} from "../config/settle/certificate-store.ts";
import type { Challenge } from "../tls/managed.ts";
import { Lock } from "./lock.ts";
import { MINUTE } from "./schedule.ts";

const TEMPORARY = /^\.[\da-f-]{36}\.tmp$/;
/** What a server that was killed left behind is older than this. */
const ABANDONED_MS = 10 * MINUTE;

function withFile(path: string, flags: string, use: (descriptor: number) => void): void {
  const descriptor = openSync(path, flags, 0o600);
  try {
    use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** `place` gives the finished file its name. */
export function writeWhole(path: string, text: string, place = renameSync): void {
  const temporary = join(dirname(path), `.${randomUUID()}.tmp`);
  try {
    withFile(temporary, "wx", (file) => {
      writeFileSync(file, text);
      fsyncSync(file);
    });
    place(temporary, path);
    withFile(dirname(path), "r", fsyncSync);
  } finally {
    rmSync(temporary, { force: true });
  }
}

/** Of servers that race to write it, the first wins. */
function writeOnce(path: string, text: string): void {
  try {
    writeWhole(path, text, linkSync);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
  }
}

function isAbandoned(path: string): boolean {
  return (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < Date.now() - ABANDONED_MS;
}

function isChallenge(value: unknown): value is Challenge {
  const { type, token, answer, name, cert, key } = { ...(value as Record<string, unknown>) };
  const texts = type === "http-01" ? [token, answer] : type === "tls-alpn-01" ? [name, cert, key] : [0];
  return texts.every((each) => typeof each === "string");
}

export class Store {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = folder;
  }

  /** Makes what is missing. It throws for a store of another version. */
  prepare(): void {
    const isMade = checkStoreVersion(this.folder);
    mkdirSync(dirname(this.folder), { recursive: true });
    for (const name of STORE_FOLDERS) mkdirSync(join(this.folder, name), { recursive: true, mode: 0o700 });
    if (!isMade) writeOnce(join(this.folder, VERSION_FILE), `{ "version": ${STORE_VERSION} }\n`);
  }

  /** For a process that is about to become that user. Whatever else is in the folder stays as it is. */
  giveTo(uid: number): void {
    const give = (folder: string, isOurs: (name: string) => boolean): boolean => {
      const entries = readdirSync(folder, { withFileTypes: true });
      for (const entry of entries.filter(({ name }) => isOurs(name))) {
        const path = join(folder, entry.name);
        if (entry.isDirectory()) give(path, () => true);
        if (entry.isDirectory() || (entry.isFile() && statSync(path).nlink === 1)) lchownSync(path, uid, -1);
      }
      return entries.every(({ name }) => isOurs(name));
    };
    const own: readonly string[] = [VERSION_FILE, ...STORE_FOLDERS];
    if (give(this.folder, (name) => own.includes(name) || TEMPORARY.test(name)))
      lchownSync(this.folder, uid, -1);
  }

  /** Undefined while another server works on the domain. */
  lock(name: string): Lock | undefined {
    this.prepare();
    const folder = domainFolder(this.folder, name);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const lock = Lock.take(folder);
    for (const file of lock ? readdirSync(folder) : [])
      if (TEMPORARY.test(file)) rmSync(join(folder, file), { force: true });
    return lock;
  }

  /** The key of the account with an authority, which `make` gives the first time. */
  accountKey(authority: string, bindingId: string, make: () => string): { path: string; key: Buffer } {
    const hash = createHash("sha256").update(`${authority} ${bindingId}`).digest("hex").slice(0, 16);
    const path = join(this.folder, "account-keys", `${new URL(authority).hostname}-${hash}.pem`);
    if (!readStoreFile(path)) writeOnce(path, make());
    return { path, key: readStoreFile(path) ?? Buffer.alloc(0) };
  }

  /** The authority may ask any of the servers that share the store. */
  writeChallenges(name: string, challenges: readonly Challenge[]): void {
    const path = join(this.folder, "open-challenges", name);
    if (challenges.length > 0) writeWhole(path, JSON.stringify({ challenges }));
    else rmSync(path, { force: true });
  }

  /** Those that are open for any of the domains. */
  readChallenges(isManaged: (name: string) => boolean): Challenge[] {
    const folder = join(this.folder, "open-challenges");
    return readdirSync(folder)
      .filter((name) => isManaged(name) && !isAbandoned(join(folder, name)))
      .flatMap((name) => jsonFields(readStoreFile(join(folder, name))).challenges)
      .filter(isChallenge);
  }
}
