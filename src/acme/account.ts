// An account with an authority, which signs every request of an order (RFC 8555, 7.3).
import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import type { FlattenedJWS, JWK, JWSHeaderParameters } from "jose";
import { obtain } from "../base/collections.ts";
import { onDemand } from "../base/on-demand.ts";
import type { AccountBinding, ManagedDomain } from "../config/model/acme.ts";
import { readStoreFile } from "../config/settle/certificate-store.ts";
import { type AcmeResponse, CertificateAuthority } from "./authority.ts";
import { AcmeError, isFinal } from "./errors.ts";
import { MINUTE } from "./schedule.ts";
import { type Store, writeOnce } from "./store.ts";

export const loadJose = onDemand<typeof import("jose")>("jose");

/** The JWS algorithm for each curve. vhostd makes P-256 keys, but a key may have been put in the store by hand. */
const ALGORITHMS: Readonly<Record<string, string>> = { "P-256": "ES256", "P-384": "ES384", "P-521": "ES512" };

function sign(
  payload: object | undefined,
  header: JWSHeaderParameters,
  key: KeyObject | Buffer,
): Promise<FlattenedJWS> {
  const { FlattenedSign } = loadJose();
  return new FlattenedSign(Buffer.from(payload ? JSON.stringify(payload) : ""))
    .setProtectedHeader(header)
    .sign(key);
}

export class Account {
  readonly authority: CertificateAuthority;
  private readonly key: KeyObject;
  private readonly jwk: JWK;
  /** The account's URL, once the authority has given it. */
  private url: string | undefined = undefined;

  constructor(authority: CertificateAuthority, keyFile: string) {
    this.authority = authority;
    const pem = readStoreFile(keyFile) ?? "";
    try {
      this.key = createPrivateKey(pem);
    } catch {
      const fix = "Restore it from a backup, or delete it to make a new account";
      throw new AcmeError("refusal", `The account key ${keyFile} is damaged. ${fix}`);
    }
    this.jwk = createPublicKey(this.key).export({ format: "jwk" }) as JWK;
  }

  /** Sends a signed request. Without a payload it reads the resource (POST-as-GET). */
  post<Fields>(url: string, payload?: object): Promise<AcmeResponse<Fields>> {
    const alg = ALGORITHMS[this.jwk.crv ?? ""] ?? "RS256";
    const signer = this.url ? { kid: this.url } : { jwk: this.jwk };
    const reply = this.authority.post(url, (nonce) =>
      sign(payload, { alg, nonce, url, ...signer }, this.key),
    );
    return reply as Promise<AcmeResponse<Fields>>;
  }

  /** Returns the answer to a challenge (RFC 8555, 8.1). */
  async keyAuthorization(token: string): Promise<string> {
    return `${token}.${await loadJose().calculateJwkThumbprint(this.jwk)}`;
  }

  /** Returns whether the authority has an account for the key. If so, its contact is brought up to date. */
  async find(contact: string[] | undefined): Promise<boolean> {
    const { newAccount } = await this.authority.directory();
    try {
      const found = await this.post<{ contact?: unknown }>(newAccount, { onlyReturnExisting: true });
      this.url = found.location;
      if (this.url && contact && `${found.fields.contact}` !== `${contact}`)
        await this.post(this.url, { contact });
    } catch (error) {
      // Authorities differ in how they refuse an unknown key. Any other fault shows again in `register`.
      if (this.url || !isFinal(error)) throw error;
    }
    return this.url !== undefined;
  }

  async register(contact: string[] | undefined, binding: AccountBinding | undefined): Promise<void> {
    const { newAccount: url } = await this.authority.directory();
    const externalAccountBinding =
      binding &&
      (await sign(
        this.jwk,
        { alg: "HS256", kid: binding.kid, url },
        Buffer.from(binding.hmacKey, "base64url"),
      ));
    const { location } = await this.post(url, {
      termsOfServiceAgreed: true,
      contact,
      externalAccountBinding,
    });
    if (!location) throw new AcmeError("outage", "The authority gave the new account no URL");
    this.url = location;
  }
}

/**
 * Returns the domain's account. The store keeps only the keys of accounts. The authority finds the account by its
 * key, or makes one.
 */
async function findOrRegister(store: Store, url: string, domain: ManagedDomain): Promise<Account> {
  const { binding, trusted } = domain;
  const contact = domain.contact ? [`mailto:${domain.contact}`] : undefined;
  const authority = new CertificateAuthority(url, trusted);
  const ownFile = store.accountKeyFile(url, binding?.kid ?? "");
  const files = store.accountKeyFiles(url);
  // An external account binding is often good for one use and is then removed from the configuration, but its account
  // remains.
  const candidates = new Set([...files.filter((file) => file === ownFile), ...(binding ? [] : files)]);
  for (const file of candidates) {
    const account = new Account(authority, file);
    if (await account.find(contact)) return account;
  }
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  writeOnce(ownFile, `${privateKey.export({ type: "pkcs8", format: "pem" })}`);
  const account = new Account(authority, ownFile);
  await account.register(contact, binding);
  return account;
}

const recentAccounts = new Map<string, Promise<Account>>();

/** Returns an account for an order. Orders within a minute share one and its nonces, to stay under the rate limits. */
export function openAccount(store: Store, url: string, domain: ManagedDomain): Promise<Account> {
  const id = JSON.stringify([store.folder, url, domain.trusted, domain.binding, domain.contact]);
  const forget = (): boolean => recentAccounts.delete(id);
  return obtain(recentAccounts, id, () => {
    const account = findOrRegister(store, url, domain);
    account.then(() => setTimeout(forget, MINUTE).unref(), forget);
    return account;
  });
}
