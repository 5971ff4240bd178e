// What changes under a running configuration: the certificates that ACME gets, and the challenges on the way.
import type { Certificate, KeyPair, TlsSettings } from "../config/model/tls.ts";

/** An answer that the authority is about to ask for. */
export type Challenge =
  | { readonly type: "http-01"; readonly token: string; readonly answer: string }
  | { readonly type: "tls-alpn-01"; readonly name: string; readonly cert: string; readonly key: string };

/** Plain data, which the primary sends to the workers. */
export interface ManagedUpdate {
  /** By the domain's name. Other domains keep theirs, and an empty list leaves one to the configuration's. */
  readonly keyPairs?: ReadonlyMap<string, readonly KeyPair[]>;
  /** All that are open. */
  readonly challenges?: readonly Challenge[];
}

class Managed {
  /** Told of each update, to pass it on. */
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

  /** What brings a new worker up to date. */
  get all(): ManagedUpdate {
    return { keyPairs: new Map(this.keyPairs), challenges: this.challenges };
  }
}

export const managed = new Managed();

function renewed({ managedDomain }: TlsSettings): readonly KeyPair[] | undefined {
  return managedDomain && managed.keyPairs.get(managedDomain.name);
}

/** What a server shows now, which may be newer than its configuration. */
export function certificatesInUse(tls: TlsSettings): readonly Certificate[] {
  return renewed(tls)?.map(({ certificate }) => certificate) ?? tls.certificates;
}

/** Likewise, with the keys. `configured` is the configuration's `keyPairs`. */
export function keyPairsInUse(
  tls: TlsSettings,
  configured: ReadonlyMap<string, KeyPair>,
): readonly KeyPair[] {
  return renewed(tls) ?? tls.certificates.flatMap(({ id }) => configured.get(id) ?? []);
}
