// Gets one certificate, and keeps its order in the store meanwhile, so that a failure costs no second issuance.
import type { KeySpec, ManagedDomain } from "../config/model/acme.ts";
import { openAccount } from "./account.ts";
import { isFinal } from "./errors.ts";
import { canResume, completeOrder, createOrder, type OrderOptions } from "./order.ts";
import type { Store } from "./store.ts";
import { certificateId, makeKey } from "./x509.ts";

export interface CertificateRequest extends OrderOptions {
  /** The URL of the authority's directory. */
  readonly authority: string;
  readonly names: readonly string[];
  readonly key: KeySpec;
  /** The chain that is being renewed, if the authority is to be told of it. */
  readonly replaces: string | undefined;
}

/**
 * Gets a certificate, by the order that an earlier try left open or else by a new one. An open order may be for only
 * some of the names. The order stays in the store until the caller has saved the certificate, or the authority ends it.
 */
export async function getCertificate(
  store: Store,
  domain: ManagedDomain,
  request: CertificateRequest,
): Promise<{ names: readonly string[]; key: string; chain: string }> {
  const { authority, names, key: spec, replaces } = request;
  const account = await openAccount(store, authority, domain);
  let open = store.readOrder(domain.name, spec.type);
  const isWanted = open?.authority === authority && open.names.every((name) => names.includes(name));
  if (!open || !isWanted || !(await canResume(account, open))) {
    const created = await createOrder(account, names, replaces && certificateId(replaces));
    open = { ...created, authority, names, key: await makeKey(spec) };
    store.writeOrder(domain.name, spec.type, open);
  }
  try {
    return { names: open.names, key: open.key, chain: await completeOrder(account, open, request) };
  } catch (error) {
    if (isFinal(error)) store.removeOrder(domain.name, spec.type);
    throw error;
  }
}
