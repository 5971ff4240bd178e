// Holds what ACME changes between reloads: the certificates that it gets, and the challenges that are open.
import type { Certificate, KeyPair, TlsSettings } from "../config/model/tls.ts";

/** A challenge holds the answer that an ACME authority is about to ask for. */
export type Challenge =
  | { readonly type: "http-01"; readonly token: string; readonly answer: string }
  | { readonly type: "tls-alpn-01"; readonly name: string; readonly cert: string; readonly key: string };

/**
 * An update is a change to the managed certificates or challenges. It is plain data, since the primary sends it to
 * each worker.
 */
export interface ManagedUpdate {
  /** These are new key pairs, by the domain's name. An empty list returns a domain to its configured certificates. */
  readonly keyPairs?: ReadonlyMap<string, readonly KeyPair[]>;
  /** This list replaces the open challenges. */
  readonly challenges?: readonly Challenge[];
}

class Managed {
  /** The primary sets this, to pass each update on to the workers. */
  onUpdate: ((update: ManagedUpdate) => void) | undefined = undefined;
  challenges: readonly Challenge[] = [];
  readonly keyPairs = new Map<string, readonly KeyPair[]>();

  update(update: ManagedUpdate): void {
    for (const [name, pairs] of update.keyPairs ?? []) {
      if (pairs.length > 0) this.keyPairs.set(name, pairs);
      else this.keyPairs.delete(name);
    }
    this.challenges = update.challenges ?? this.challenges;
    this.onUpdate?.(update);
  }

  /** Returns the update that brings a new worker up to date. */
  get all(): ManagedUpdate {
    return { keyPairs: new Map(this.keyPairs), challenges: this.challenges };
  }
}

export const managed = new Managed();

function renewed({ managedDomain }: TlsSettings): readonly KeyPair[] | undefined {
  return managedDomain && managed.keyPairs.get(managedDomain.name);
}

/** Returns the certificates that a server shows now, which may be newer than its configuration. */
export function certificatesInUse(tls: TlsSettings): readonly Certificate[] {
  return renewed(tls)?.map(({ certificate }) => certificate) ?? tls.certificates;
}

/** Returns the certificates that a server shows now, with their keys. `configured` is the configuration's `keyPairs`. */
export function keyPairsInUse(
  tls: TlsSettings,
  configured: ReadonlyMap<string, KeyPair>,
): readonly KeyPair[] {
  return renewed(tls) ?? tls.certificates.flatMap(({ id }) => configured.get(id) ?? []);
}
