import { Semaphore } from "../base/semaphore.ts";
import type { AcmeSettings } from "../config/model/acme.ts";
import type { Config } from "../config/model/config.ts";
import type { Logger } from "../log/logger.ts";
import { managed } from "../tls/managed.ts";
import { loadJose } from "./account.ts";
import { Challenges } from "./challenges.ts";
import { Renewer, type RenewerContext } from "./renewer.ts";
import { Store } from "./store.ts";
import { StoredDomain } from "./stored-domain.ts";
import { loadX509 } from "./x509.ts";

/** How many orders run at once: enough that a few slow names do not delay the rest, and under the rate limits. */
const MAX_ORDERS = 8;

/** Keeps a renewer running in the primary for each managed domain. It never throws, and nothing waits for it. */
export class CertificateManager {
  private readonly log: () => Logger;
  private readonly renewers = new Map<string, Renewer>();
  private context: RenewerContext | undefined = undefined;

  constructor(log: () => Logger) {
    this.log = log;
  }

  /** Makes the store and loads the libraries, before this process becomes a user who may be unable to do either. */
  prepareFor({ storeDir }: AcmeSettings, uid: number | undefined): void {
    if (uid === undefined) return;
    loadJose();
    loadX509();
    try {
      const store = new Store(storeDir);
      store.prepare();
      store.giveTo(uid);
    } catch {
      // Each domain's renewer meets the same fault, and logs it.
    }
  }

  /** Starts and stops renewers to match a configuration. Call it once the sockets listen, since challenges follow. */
  follow(config: Config): void {
    const { acme, keyPairs } = config;
    const isSameStore = acme?.storeDir === this.context?.store.folder;
    this.dismiss((name) => !isSameStore || !acme?.domains.has(name));
    if (!acme) return;
    if (!this.context || !isSameStore) {
      const store = new Store(acme.storeDir);
      this.context = {
        store,
        challenges: new Challenges(store),
        slots: new Semaphore(MAX_ORDERS),
        config,
        log: this.log,
      };
    }
    this.context.config = config;
    for (const [name, domain] of acme.domains) {
      const configured = domain.stored.issued.flatMap(
        ({ certificate }) => keyPairs.get(certificate.id) ?? [],
      );
      const renewer =
        this.renewers.get(name) ??
        new Renewer(domain, new StoredDomain(this.context.store, domain, configured), this.context);
      this.renewers.set(name, renewer);
      renewer.follow(domain);
    }
  }

  /** Stops the renewers and frees their locks. The certificates stay, for connections that are still to be served. */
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
