import { existsSync, statSync } from "node:fs";
import type { ManagedDomain, RenewalState, Stored } from "../config/model/acme.ts";
import type { KeyPair } from "../config/model/tls.ts";
import {
  domainFolder,
  formatPairFile,
  KEY_TYPES,
  pairFile,
  readState,
  stateFile,
} from "../config/settle/certificate-store.ts";
import {
  pairsToShow,
  parseStoredPair,
  readStoredPairs,
  type StoredPair,
} from "../config/settle/stored-pairs.ts";
import { managed } from "../tls/managed.ts";
import { stateUnder } from "./schedule.ts";
import { type Store, writeWhole } from "./store.ts";

const fingerprints = (pairs: readonly KeyPair[]): string =>
  pairs.map(({ certificate }) => certificate.fingerprint).join();

/**
 * One domain's certificates and state: its files in the store, overlaid with whatever could not be written there yet.
 * So on a full disk a new certificate is still served, and a failure still backs off.
 */
export class StoredDomain implements Stored {
  issued: readonly StoredPair[] = [];
  state: RenewalState;
  private readonly store: Store;
  /** The texts that are still to be written, by path. */
  private readonly unsaved = new Map<string, string>();
  /** The key pairs that the workers are serving. */
  private inUse: readonly KeyPair[];
  /** The paths whose times show a change: the domain's folder, and the pair files, which may be overwritten in place. */
  private watched: readonly string[] = [];
  private stampWhenRead = "";

  /** `configured` are the pairs that the workers have from the configuration. */
  constructor(store: Store, domain: ManagedDomain, configured: readonly KeyPair[]) {
    this.store = store;
    this.state = domain.stored.state;
    this.inUse = configured;
  }

  get hasUnsaved(): boolean {
    return this.unsaved.size > 0;
  }

  /** Whether any of the domain's files has changed since `read`. This costs far less than reading them. */
  get hasChanged(): boolean {
    return this.stamp() !== this.stampWhenRead;
  }

  /** Reads the domain's files, which another server or the operator may have changed. */
  read(domain: ManagedDomain): void {
    const { folder } = this.store;
    const pairFiles = KEY_TYPES.map((type) => pairFile(folder, domain.name, type));
    this.watched = [domainFolder(folder, domain.name), ...pairFiles.filter((file) => existsSync(file))];
    this.stampWhenRead = this.stamp();
    const found = readStoredPairs(folder, domain.name, this.inUse);
    const kept = this.issued.filter(({ certificate: { file } }) => this.unsaved.has(file));
    this.issued = [...kept, ...found.filter(({ certificate: { file } }) => !this.unsaved.has(file))];
    const isUnsaved = this.unsaved.has(stateFile(folder, domain.name));
    this.state = stateUnder(domain, isUnsaved ? this.state : readState(folder, domain.name));
    this.publish(domain);
  }

  /** Puts a new certificate in use. Throws, and keeps the old one, if the chain is not for the key. */
  add(domain: ManagedDomain, keyType: string, authority: string, key: string, chain: string): StoredPair {
    const path = pairFile(this.store.folder, domain.name, keyType);
    const text = formatPairFile(authority, key, chain);
    const pair = parseStoredPair(path, Buffer.from(text));
    this.issued = [pair, ...this.issued.filter(({ certificate }) => certificate.file !== path)];
    this.unsaved.set(path, text);
    try {
      this.save();
    } catch {
      // The pair stays unsaved, and the next `save` reports the fault.
    }
    this.publish(domain);
    return pair;
  }

  setState({ name }: ManagedDomain, state: RenewalState): void {
    this.state = state;
    this.unsaved.set(stateFile(this.store.folder, name), `${JSON.stringify(state, undefined, 2)}\n`);
  }

  /** Writes what is unsaved. The caller must hold the domain's lock. */
  save(): void {
    for (const [path, text] of this.unsaved) {
      writeWhole(path, text);
      this.unsaved.delete(path);
    }
  }

  private stamp(): string {
    try {
      return this.watched.map((path) => statSync(path, { throwIfNoEntry: false })?.ctimeMs).join();
    } catch {
      return "unreadable";
    }
  }

  /** Sends the domain's pairs to every worker, if they have changed. */
  private publish({ name, keys }: ManagedDomain): void {
    const pairs = pairsToShow<KeyPair>(this.issued, this.inUse, keys);
    if (fingerprints(pairs) === fingerprints(this.inUse)) return;
    this.inUse = pairs;
    managed.update({ keyPairs: new Map([[name, pairs]]) });
  }
}
