// Writes the certificate store. A file is always replaced whole, so a crash or a full disk leaves the old one.
import { createHash, createPrivateKey, randomUUID } from "node:crypto";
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
/** Challenges that are older than this were left behind by a server that was killed. */
const ABANDONED_MS = 10 * MINUTE;

/** An order that has not given its certificate yet, with the private key that it is for. It is written as JSON. */
export interface OpenOrder {
  readonly authority: string;
  readonly url: string;
  readonly names: readonly string[];
  readonly key: string;
  /** When the authority gives the order up, in milliseconds since 1970. */
  readonly expires: number;
}

function withFile(path: string, flags: string, use: (descriptor: number) => void): void {
  const descriptor = openSync(path, flags, 0o600);
  try {
    use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Writes a temporary file, and has `place` give it its name once it is on the disk. */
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

/** Writes a file unless it exists. Of servers that race to write it, the first wins. */
export function writeOnce(path: string, text: string): void {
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

function isOpenOrder(value: object): value is OpenOrder {
  const { url, names, key } = value as OpenOrder;
  try {
    return URL.canParse(url) && Array.isArray(names) && createPrivateKey(key).type === "private";
  } catch {
    return false;
  }
}

export class Store {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = folder;
  }

  /** Makes the folders and the version file if they are missing or damaged. Throws for a store of a newer version. */
  prepare(): void {
    const versionFile = checkStoreVersion(this.folder);
    mkdirSync(dirname(this.folder), { recursive: true });
    for (const name of STORE_FOLDERS) mkdirSync(join(this.folder, name), { recursive: true, mode: 0o700 });
    if (versionFile !== "sound")
      writeWhole(join(this.folder, VERSION_FILE), `{ "version": ${STORE_VERSION} }\n`);
  }

  /**
   * Makes a user the owner of the store, and leaves whatever else is in its folder. A file with a second link is
   * skipped, since the user could have linked any file of root's into the store.
   */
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

  /** Takes the lock on a domain. Returns undefined while another server holds it. */
  lock(name: string): Lock | undefined {
    this.prepare();
    const folder = domainFolder(this.folder, name);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const lock = Lock.take(folder);
    for (const file of lock ? readdirSync(folder) : [])
      if (TEMPORARY.test(file)) rmSync(join(folder, file), { force: true });
    return lock;
  }

  /** Returns where the key is kept for the account with an authority and a binding. */
  accountKeyFile(authority: string, bindingId: string): string {
    const hash = createHash("sha256").update(`${authority} ${bindingId}`).digest("hex").slice(0, 16);
    return join(this.folder, "account-keys", `${new URL(authority).hostname}-${hash}.pem`);
  }

  /** Returns the key files that there are for an authority's host, from the newest. */
  accountKeyFiles(authority: string): string[] {
    const folder = join(this.folder, "account-keys");
    return readdirSync(folder)
      .filter((name) => name.replace(/-[\da-f]{16}\.pem$/, "") === new URL(authority).hostname)
      .map((name) => join(folder, name))
      .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
  }

  /** Returns a domain's open order for a type of key. A damaged file counts as none. */
  readOrder(name: string, keyType: string): OpenOrder | undefined {
    const order = jsonFields(readStoreFile(this.orderFile(name, keyType)));
    return isOpenOrder(order) ? order : undefined;
  }

  writeOrder(name: string, keyType: string, order: OpenOrder): void {
    writeWhole(this.orderFile(name, keyType), `${JSON.stringify(order, undefined, 2)}\n`);
  }

  removeOrder(name: string, keyType: string): void {
    rmSync(this.orderFile(name, keyType), { force: true });
  }

  private orderFile(name: string, keyType: string): string {
    return join(domainFolder(this.folder, name), `${keyType}-order.json`);
  }

  /** Records a domain's open challenges, since the authority may ask any of the servers that share the store. */
  writeChallenges(name: string, challenges: readonly Challenge[]): void {
    const path = join(this.folder, "open-challenges", name);
    if (challenges.length > 0) writeWhole(path, JSON.stringify({ challenges }));
    else rmSync(path, { force: true });
  }

  readChallenges(isWanted: (name: string) => boolean): Challenge[] {
    const folder = join(this.folder, "open-challenges");
    return readdirSync(folder)
      .filter((name) => isWanted(name) && !isAbandoned(join(folder, name)))
      .flatMap((name) => jsonFields(readStoreFile(join(folder, name))).challenges)
      .filter(isChallenge);
  }
}
