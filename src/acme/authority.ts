// The connection to an authority. This module and order.ts load the library, so they are imported only when needed.
import { generateKeyPairSync } from "node:crypto";
import { Agent } from "node:https";
import { axios, Client } from "acme-client";
import { describeError } from "../base/errors.ts";
import { MIB } from "../base/files.ts";
import { version } from "../base/package.ts";
import type { ManagedDomain } from "../config/model/acme.ts";
import { AcmeError, connectionError, problemType, responseError } from "./errors.ts";
import type { Store } from "./store.ts";

/** By origin, for the authorities that have roots of their own. */
const agents = new Map<string, Agent>();

// The library's own interceptors retry for minutes and lose the cause. Here the schedule decides, across restarts.
axios.interceptors.request.clear();
axios.interceptors.response.clear();
Object.assign(axios.defaults, { proxy: false, maxRedirects: 0, maxContentLength: MIB, validateStatus: null });
axios.defaults.headers.common["User-Agent"] = `vhostd/${version()}`;
axios.interceptors.request.use((request) =>
  Object.assign(request, {
    httpsAgent: agents.get(new URL(request.url ?? "").origin),
    signal: AbortSignal.timeout(30_000),
  }),
);
axios.interceptors.response.use(
  (response) => {
    const { status, headers, data } = response;
    // The library itself sends a request again with a fresh nonce.
    if (status < 300 || problemType({ ...data }) === "badNonce") return response;
    throw responseError(status, { ...data }, headers["retry-after"]);
  },
  (error) => {
    const cause = error?.code === "ERR_CANCELED" ? new Error("no answer in 30 seconds") : error;
    throw connectionError(error?.config?.url ?? "the authority", cause);
  },
);

/** A request that needs no account. */
export async function fetchJson(
  url: string,
): Promise<{ fields: Record<string, unknown>; retryAfter: unknown }> {
  const { data, headers } = await axios.get(url);
  return { fields: { ...data }, retryAfter: headers["retry-after"] };
}

export function trust(authority: string, { trusted }: ManagedDomain): void {
  const { origin } = new URL(authority);
  if (trusted === undefined) agents.delete(origin);
  else if (agents.get(origin)?.options.ca !== trusted)
    agents.set(origin, new Agent({ ca: trusted, keepAlive: true, timeout: 4000 }));
}

function makeAccountKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return `${privateKey.export({ type: "pkcs8", format: "pem" })}`;
}

async function register(
  store: Store,
  directoryUrl: string,
  { binding, contact }: ManagedDomain,
): Promise<Client> {
  const { path, key } = store.accountKey(directoryUrl, binding?.kid ?? "", makeAccountKey);
  const client = new Client({ directoryUrl, accountKey: key, externalAccountBinding: binding });
  try {
    await client.createAccount({
      termsOfServiceAgreed: true,
      ...(contact && { contact: [`mailto:${contact}`] }),
    });
    return client;
  } catch (error) {
    if (error instanceof AcmeError) throw error;
    const fix = `Check that ${directoryUrl} is an ACME directory, and that ${path} is a whole key`;
    throw new AcmeError("outage", `Cannot open an account: ${describeError(error)}. ${fix}`);
  }
}

/** Orders that overlap share one, so that no two register at once. */
const opening = new Map<string, Promise<Client>>();

/** The store keeps only the account's key. The authority finds the account by it, or makes one. */
export function openAccount(store: Store, authority: string, domain: ManagedDomain): Promise<Client> {
  trust(authority, domain);
  const key = JSON.stringify([store.folder, authority, domain.binding, domain.contact]);
  const account = opening.get(key) ?? register(store, authority, domain).finally(() => opening.delete(key));
  opening.set(key, account);
  return account;
}
