// Settles which servers speak TLS, and with which certificates and settings.
import { obtain } from "../../base/collections.ts";
import { TLS_DEFAULTS } from "../directives/server/tls.ts";
import type { ManagedDomain } from "../model/acme.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import type { HeaderAction } from "../model/rules/headers.ts";
import type { Certificate, TlsDraft, TlsPolicy, TlsSettings } from "../model/tls.ts";
import type { Problems } from "../problem.ts";
import { settleAcme } from "./acme.ts";
import { checkVerification, VerificationReader } from "./client-certificates.ts";
import { KeyPairReader, type KeysInForce, type PairFiles } from "./key-pairs.ts";

const NO_LINES: TlsDraft = { certificateFiles: [], keyFiles: [] };

/** Reads the certificates and keys, and gives each server its `settings.tls`. */
export function settleTls(draft: Draft, problems: Problems, inForce: KeysInForce | undefined): void {
  const { main, vhosts, globals } = draft;
  const reader = new KeyPairReader(problems, inForce);
  const verifications = new VerificationReader(main, problems);
  const policies = new Map<string, TlsPolicy>();
  const httpsPorts = portsForHttps(draft);
  const base = main.tls ?? NO_LINES;
  const isOnHttpsPort = ({ addresses }: ServerDraft): boolean =>
    addresses.some(({ port }) => httpsPorts.has(port));
  const speaksTls = (server: ServerDraft): boolean => server.tls?.isOn ?? base.isOn ?? isOnHttpsPort(server);
  const managed = settleAcme(draft, problems, inForce, speaksTls);

  function settingsOf(server: ServerDraft): TlsSettings | undefined {
    const own = server.tls ?? NO_LINES;
    const domain = managed.domainOf.get(server);
    if (own === NO_LINES && base === NO_LINES && !domain) return undefined;
    const staticFiles = domain?.staticFiles.map((pair) => ({
      ...pair,
      chain: undefined,
      authorities: undefined,
    }));
    const managedDomain = staticFiles?.length ? undefined : domain;
    const files = staticFiles?.length ? staticFiles : pairFiles(own, base);
    const hasCertificate = files.length > 0 || managedDomain !== undefined;
    // As in Apache, a vhost that has a certificate and stands on the HTTPS port needs no SSLEngine line.
    const isImplied = hasCertificate && isOnHttpsPort(server);
    if (!(own.isOn ?? base.isOn ?? isImplied)) return undefined;
    if (!hasCertificate) {
      const at = server.lines.get("SSLEngine") ?? server.at;
      problems.cannotServe(
        at,
        "SSLEngine is on, but there is no certificate",
        "Add SSLCertificateFile, or an MDomain",
      );
    }
    // The files serve until the first certificate is issued, so a site can move to ACME without a gap.
    const certificates = managedDomain?.stored.issued.length
      ? managedDomain.stored.issued.map(({ certificate }) => certificate)
      : lastOfEachType(files.flatMap((pair) => reader.read(pair) ?? []));
    const marks = certificates.map(({ fingerprint }) => fingerprint).sort();
    const policy = { ...TLS_DEFAULTS, ...base.policy, ...own.policy };
    return {
      certificates,
      managedDomain,
      identity: managedDomain
        ? `MDomain ${managedDomain.name}`
        : (marks.length > 0 ? marks : files.map(({ certificate }) => certificate.path)).join(" "),
      policy: obtain(policies, JSON.stringify(policy), () => policy),
      hasProtocolLine: (own.policy?.minVersion ?? base.policy?.minVersion) !== undefined,
      requiresSni: own.requiresSni ?? base.requiresSni ?? false,
      clientVerification: verifications.read(server),
    };
  }

  main.settings.tls = settingsOf(main);
  for (const vhost of vhosts) {
    const tls = settingsOf(vhost);
    if (tls || main.settings.tls) vhost.settings.tls = tls;
  }
  checkVerification(draft, problems);
  requireHttps(draft, managed.domainOf);
  for (const pair of managed.keyPairs) reader.keyPairs.set(pair.certificate.id, pair);
  globals.keyPairs = reader.keyPairs;
}

function portsForHttps({ listens }: Draft): Set<number | undefined> {
  const forHttps = listens.filter(({ port, protocol }) => (protocol ? protocol === "https" : port === 443));
  return new Set(forHttps.map(({ port }) => port));
}

/** Pairs the nth certificate file with the nth key file. Where there is no key file, the certificate's holds the key. */
function pairFiles(own: TlsDraft, base: TlsDraft): PairFiles[] {
  const hasOwn = own.certificateFiles.length > 0;
  const hasOwnKeys = own.keyFiles.length > 0 || (hasOwn && base.certificateFiles.length > 0);
  const { keyFiles } = hasOwnKeys ? own : base;
  return (hasOwn ? own : base).certificateFiles.map((certificate, index) => ({
    certificate,
    key: keyFiles[index] ?? certificate,
    chain: own.chainFile ?? base.chainFile,
    authorities: own.authoritiesFile ?? base.authoritiesFile,
  }));
}

/** Keeps the last certificate for each type of key, as OpenSSL does. A client is shown the type that suits it. */
function lastOfEachType(certificates: readonly Certificate[]): Certificate[] {
  return [...new Map(certificates.map((certificate) => [certificate.keyType, certificate])).values()];
}

/** The HSTS header, for half a year as in mod_md. A `Header always set` line overrides it, wherever that stands. */
const HSTS: HeaderAction = {
  verb: "setifempty",
  name: "Strict-Transport-Security",
  value: ["max-age=15768000"],
  pattern: undefined,
  condition: undefined,
  isEarly: false,
};

/** Applies `MDRequireHttps`: a redirect for a domain's plain servers, and HSTS for those that speak TLS. */
function requireHttps({ main, vhosts }: Draft, domainOf: ReadonlyMap<ServerDraft, ManagedDomain>): void {
  for (const [server, { requireHttps: mode, names, at }] of domainOf) {
    const isPermanent = mode === "permanent";
    const { settings, layer } = server;
    if (settings.tls) {
      // Every vhost would inherit the main server's header, those of other domains too.
      const isOwn = server !== main || vhosts.length === 0;
      if (isPermanent && isOwn) layer.alwaysHeaders = [...(layer.alwaysHeaders ?? []), HSTS];
    } else if (mode !== "off") {
      settings.httpsRedirect = { isPermanent, names, at };
    }
  }
  // A vhost that has no redirect of its own must not inherit the main server's.
  if (main.settings.httpsRedirect) for (const { settings } of vhosts) settings.httpsRedirect ??= undefined;
}
