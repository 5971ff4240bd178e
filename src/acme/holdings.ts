import type { ManagedDomain, RenewalState, Stored } from "../config/model/acme.ts";
import type { KeyPair } from "../config/model/tls.ts";
import { formatPairFile, pairFile, readState, stateFile } from "../config/settle/certificate-store.ts";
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
 * What one domain has: its files in the store, overlaid with whatever could not be written there yet.
 * So on a full disk a new certificate is still served, and a failure still backs off.
 */
export class Holdings implements Stored {
  issued: readonly StoredPair[] = [];
  state: RenewalState;
  private readonly store: Store;
  /** The texts, by path. */
  private readonly unsaved = new Map<string, string>();
  private known: readonly KeyPair[];

  /** `configured` are the pairs that the workers have from the configuration. */
  constructor(store: Store, domain: ManagedDomain, configured: readonly KeyPair[]) {
    this.store = store;
    this.state = domain.stored.state;
    this.known = configured;
  }

  get hasUnsaved(): boolean {
    return this.unsaved.size > 0;
  }

  /** Takes up what another server has written. */
  read(domain: ManagedDomain): void {
    const { folder } = this.store;
    const found = readStoredPairs(
      folder,
      domain.name,
      () => this.known,
      () => undefined,
    );
    const kept = this.issued.filter(({ certificate: { file } }) => this.unsaved.has(file));
    this.issued = [...kept, ...found.filter(({ certificate: { file } }) => !this.unsaved.has(file))];
    const isUnsaved = this.unsaved.has(stateFile(folder, domain.name));
    this.state = stateUnder(domain, isUnsaved ? this.state : readState(folder, domain.name));
    this.publish(domain);
  }

  /** It throws, and keeps the old one, unless the chain is the key's. */
  add(domain: ManagedDomain, keyType: string, authority: string, key: string, chain: string): StoredPair {
    const path = pairFile(this.store.folder, domain.name, keyType);
    const text = formatPairFile(authority, key, chain);
    const pair = parseStoredPair(path, Buffer.from(text));
    this.issued = [pair, ...this.issued.filter(({ certificate }) => certificate.file !== path)];
    this.unsaved.set(path, text);
    try {
      this.save();
    } catch {
      // The next `save` tells of it.
    }
    this.publish(domain);
    return pair;
  }

  setState({ name }: ManagedDomain, state: RenewalState): void {
    this.state = state;
    this.unsaved.set(stateFile(this.store.folder, name), `${JSON.stringify(state, undefined, 2)}\n`);
  }

  /** Only under the domain's lock. */
  save(): void {
    for (const [path, text] of this.unsaved) {
      writeWhole(path, text);
      this.unsaved.delete(path);
    }
  }

  /** Has every worker show them. If there are none, those that it shows stay until there are. */
  private publish({ name, keys }: ManagedDomain): void {
    const pairs = pairsToShow(this.issued, keys).toSorted((a, b) =>
      a.certificate.file.localeCompare(b.certificate.file),
    );
    if (pairs.length === 0 || fingerprints(pairs) === fingerprints(this.known)) return;
    this.known = pairs;
    managed.update({ keyPairs: new Map([[name, pairs]]) });
  }
}
