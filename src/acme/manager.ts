import { Semaphore } from "../base/semaphore.ts";
import type { AcmeSettings } from "../config/model/acme.ts";
import type { Config } from "../config/model/config.ts";
import type { Logger } from "../log/logger.ts";
import { managed } from "../tls/managed.ts";
import { Challenges } from "./challenges.ts";
import { Holdings } from "./holdings.ts";
import { loadProtocol, Renewer, type Surroundings } from "./renewer.ts";
import { Store } from "./store.ts";

/** Orders mostly wait. This many keeps a few slow names from delaying the rest, and stays under the rate limits. */
const MAX_ORDERS = 8;

/** The primary's work for the managed domains. It never throws, and nothing waits for it. */
export class CertificateManager {
  private readonly log: () => Logger;
  private readonly renewers = new Map<string, Renewer>();
  private around: Surroundings | undefined = undefined;

  constructor(log: () => Logger) {
    this.log = log;
  }

  /** For a process that is to become that user, who may be unable to make the store, or to read the library. */
  async prepareFor({ storeDir }: AcmeSettings, uid: number | undefined): Promise<void> {
    if (uid === undefined) return;
    await loadProtocol();
    try {
      const store = new Store(storeDir);
      store.prepare();
      store.giveTo(uid);
    } catch {
      // Each domain's renewer meets the same fault, and logs it.
    }
  }

  /** Call it once the configuration's sockets listen. */
  follow({ acme, keyPairs }: Config): void {
    const isSameStore = acme?.storeDir === this.around?.store.folder;
    this.dismiss((name) => !isSameStore || !acme?.domains.has(name));
    if (!acme) return;
    if (!this.around || !isSameStore) {
      const store = new Store(acme.storeDir);
      this.around = {
        store,
        challenges: new Challenges(store),
        slots: new Semaphore(MAX_ORDERS),
        log: this.log,
      };
    }
    for (const [name, domain] of acme.domains) {
      const configured = domain.stored.issued.flatMap(
        ({ certificate }) => keyPairs.get(certificate.id) ?? [],
      );
      const renewer =
        this.renewers.get(name) ??
        new Renewer(domain, new Holdings(this.around.store, domain, configured), this.around);
      this.renewers.set(name, renewer);
      renewer.follow(domain);
    }
  }

  /** Frees the locks. The certificates stay, for the connections that are still to be served. */
  stop(): void {
    for (const renewer of this.renewers.values()) renewer.stop();
  }

  private dismiss(isGone: (name: string) => boolean): void {
    const names = [...this.renewers.keys()].filter(isGone);
    for (const name of names) {
      this.renewers.get(name)?.stop();
      this.renewers.delete(name);
    }
    if (names.length > 0) managed.update({ keyPairs: new Map(names.map((name) => [name, []])) });
  }
}
