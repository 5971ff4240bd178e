// Certificates that vhostd gets by itself, in mod_md's terms.
import type { Position } from "../../base/position.ts";
import type { Certificate, PemFile } from "./tls.ts";

export type ChallengeType = "http-01" | "tls-alpn-01";

export type KeySpec =
  { readonly type: "ec"; readonly curve: string } | { readonly type: "rsa"; readonly bits: number };

/** How long before a certificate's end it is renewed: a share of its lifetime, or a fixed time. */
export type RenewWindow = { readonly share: number } | { readonly milliseconds: number };

/** Ties an ACME account to one that the operator has with the authority (RFC 8555, 7.3.4). The key is secret. */
export interface AccountBinding {
  readonly kid: string;
  readonly hmacKey: string;
}

/** What a `<MDomainSet>` may set for itself. */
export interface DomainOptions {
  /** The URLs of the authorities' directories. A later one is tried when the one before keeps failing. */
  readonly authorities: readonly [string, ...string[]];
  /** The roots, as PEM, that the authority's own HTTPS is checked against in place of Node's. */
  readonly trusted: string | undefined;
  readonly contact: string | undefined;
  readonly isAgreed: boolean;
  readonly binding: AccountBinding | undefined;
  /** The types of challenge in order of preference, or undefined for those that the ports allow. */
  readonly challenges: readonly ChallengeType[] | undefined;
  /** The domain gets a certificate for each of these keys, which differ in type. */
  readonly keys: readonly KeySpec[];
  readonly renewWindow: RenewWindow | undefined;
  readonly usesRenewalInfo: boolean;
  readonly renewMode: "auto" | "always" | "manual";
  /** Milliseconds before the first new try, when the authority cannot be reached. */
  readonly retryDelay: number;
  readonly requireHttps: "off" | "temporary" | "permanent";
  readonly addsMembers: boolean;
  /** The program and arguments of `MDNotifyCmd`. */
  readonly notifyCommand: readonly string[] | undefined;
}

/** What the authority has said of when to renew a certificate (RFC 9773). Times are milliseconds since 1970. */
export interface Suggestion {
  /** When to renew, or undefined if the authority suggests nothing. */
  readonly renewAt?: number | undefined;
  readonly askAgainAt: number;
}

/** What the store remembers of a domain besides its certificates. It is written as JSON. */
export interface RenewalState {
  /** A hash of the settings that the counts, `retryAt` and `error` are about. */
  readonly request: string;
  /** How often the authority has said no since the last success. */
  readonly refusals: number;
  /** How often the authority has been unreachable or busy since the last success. */
  readonly outages: number;
  /** No order is made before this time. */
  readonly retryAt: number;
  readonly error?: string | undefined;
  /** The times of the last few failed validations, whatever the settings were. */
  readonly failedValidations: readonly number[];
  /** The authority's suggestion for each certificate, by fingerprint. */
  readonly suggestions: Readonly<Record<string, Suggestion>>;
}

export interface Issued {
  readonly certificate: Certificate;
  /** The directory URL of the issuer, or undefined for a file that was put in the store by hand. */
  readonly authority: string | undefined;
}

/** What the store has for one domain. */
export interface Stored {
  readonly issued: readonly Issued[];
  readonly state: RenewalState;
  /** Whether the store could not be read. `issued` then holds only what was in use before a reload. */
  readonly isUnreadable?: boolean;
}

export interface StaticFiles {
  readonly certificate: PemFile;
  readonly key: PemFile;
}

/** Names that share a certificate. */
export interface ManagedDomain extends DomainOptions {
  /** The first of `names`, by which the store knows it. */
  readonly name: string;
  readonly names: readonly string[];
  readonly at: Position;
  readonly challenges: readonly ChallengeType[];
  /** The files of `MDCertificateFile` and `MDCertificateKeyFile`, which are shown in place of the store's. */
  readonly staticFiles: readonly StaticFiles[];
  /** Whether some server has one of its names. */
  readonly isUsed: boolean;
  /** The store as it was when the configuration was read. */
  readonly stored: Stored;
}

export function isWildcardName(name: string): boolean {
  return name.startsWith("*.");
}

/** Returns the wildcard that covers a name in a certificate: `*.example.org` for `www.example.org`. */
export function wildcardFor(name: string): string {
  return name.replace(/^[^.]+/, "*");
}

export interface AcmeSettings {
  readonly storeDir: string;
  /** The domains by their first names. */
  readonly domains: ReadonlyMap<string, ManagedDomain>;
}

/** `MDRequireHttps`, for a server that speaks plain HTTP. */
export interface HttpsRedirect {
  readonly isPermanent: boolean;
  /** The names to redirect. A request for any other is served as it is, since the certificate would not fit. */
  readonly names: readonly string[];
  readonly at: Position;
}

export type OwnOptions = { -readonly [K in keyof DomainOptions]?: DomainOptions[K] };

export interface DomainDraft {
  readonly names: Set<string>;
  readonly at: Position;
  readonly options: OwnOptions;
  readonly certificateFiles: PemFile[];
  readonly keyFiles: PemFile[];
}

/** The MD lines of a whole configuration. */
export class AcmeDraft {
  readonly domains: DomainDraft[] = [];
  /** The `<MDomainSet>` that is being read. */
  open: DomainDraft | undefined = undefined;
  /** The options outside any `<MDomainSet>`, by the draft of the server that they stand in. */
  readonly options = new Map<object, OwnOptions>();
  storeDir: string | undefined = undefined;
  /** The local ports that the world's 80 and 443 lead to. */
  readonly ports: { http: number | undefined; https: number | undefined } = { http: 80, https: 443 };
  matchesAliases = true;
  managesMain: boolean | undefined = undefined;
}
