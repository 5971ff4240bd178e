import type { SecureContextOptions } from "node:tls";
import { loadTls } from "../../../base/on-demand.ts";
import type { PemFile, TlsDraft, TlsPolicy, TlsVersion } from "../../model/tls.ts";
import { DirectiveError, quote, Unsupported } from "../../problem.ts";
import { integer, keyword, onOff } from "../arguments/values.ts";
import {
  type Args,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  rootedPath,
  SERVER,
} from "../directive.ts";

export const TLS_DEFAULTS: TlsPolicy = {
  minVersion: "TLSv1.2",
  maxVersion: "TLSv1.3",
  ciphers: undefined,
  cipherSuites: undefined,
  groups: undefined,
  honorsCipherOrder: false,
  issuesTickets: true,
  sessionTimeout: 300,
};

/** Returns the SSL lines of the server that a statement stands in. */
export function tlsDraftOf({ server }: Call): TlsDraft {
  server.tls ??= { certificateFiles: [], keyFiles: [] };
  return server.tls;
}

function setPolicy(call: Call, changes: Partial<TlsPolicy>): void {
  const own = tlsDraftOf(call);
  own.policy = { ...own.policy, ...changes };
}

export function pemFile(word: string, call: Call): PemFile {
  // A variable may hold the key itself, which the error for a missing file would print.
  if (word.includes("-----BEGIN")) throw new DirectiveError("This takes the name of a file, not its text");
  if (word.startsWith("pkcs11:"))
    throw new Unsupported("vhostd cannot use a PKCS #11 token", "Name a PEM file");
  return { path: rootedPath(word, call), at: call.statement.at };
}

const PROTOCOLS = ["SSLv2", "SSLv3", "TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;
const VERSIONS: readonly TlsVersion[] = ["TLSv1.2", "TLSv1.3"];

/** Reads the words of `SSLProtocol`. A word with `+` or `-` adds or removes versions, and one without replaces them. */
export function versionRange(words: Args): Pick<TlsPolicy, "minVersion" | "maxVersion"> {
  let allowed: readonly TlsVersion[] = [];
  for (const word of words) {
    const name = keyword(word.replace(/^[+-]/, ""), ["all", ...PROTOCOLS]);
    const isNamed = (version: TlsVersion): boolean => name === "all" || name === version;
    const kept = /^[+-]/.test(word) ? allowed : [];
    allowed = VERSIONS.filter((version) => (isNamed(version) ? word[0] !== "-" : kept.includes(version)));
  }
  const [minVersion, maxVersion = minVersion] = allowed;
  if (minVersion && maxVersion) return { minVersion, maxVersion };
  throw new Unsupported(
    "This allows neither TLS 1.2 nor TLS 1.3, and vhostd speaks nothing older",
    "Write SSLProtocol -all +TLSv1.2 +TLSv1.3",
  );
}

/** Holds the options that OpenSSL has accepted. Thousands of vhosts may include one line, and each check is slow. */
const accepted = new Set<string>();

function isAccepted(options: SecureContextOptions): boolean {
  const key = JSON.stringify(options);
  try {
    if (!accepted.has(key)) loadTls().createSecureContext({ ...options, ca: [] });
  } catch {
    return false;
  }
  accepted.add(key);
  return true;
}

/** Returns the cipher string for one version of TLS, or undefined for the default. Throws if it names no cipher. */
export function cipherList(text: string, isForTls13: boolean): string | undefined {
  // This is Red Hat's name for the system's default ciphers.
  if (text === "PROFILE=SYSTEM") return undefined;
  // Node takes a name that begins with `TLS_` for TLS 1.3, so names of the other version are dropped here, as OpenSSL
  // would skip them.
  const names = text.split(/[:, ]+/).filter((name) => name !== "" && /^!?TLS_/.test(name) === isForTls13);
  const ciphers = [...names, ...(isForTls13 ? [] : ["!aNULL", "!eNULL", "!EXP"])].join(":");
  if (names.length > 0 && isAccepted({ ciphers })) return ciphers;
  throw new Unsupported(
    `${quote(text)} names no cipher that OpenSSL has for TLS ${isForTls13 ? "1.3" : "1.2"}`,
    "Remove the line, for a safe default",
  );
}

type DirectiveDetails = Pick<Directive, "apply"> & Partial<Directive>;

function directive(name: string, syntax: string, help: string, rest: DirectiveDetails): Directive {
  return { name, syntax, takes: ONE, contexts: SERVER, help, ...rest };
}

export const tls: DirectiveGroup = {
  title: "HTTPS",
  directives: [
    directive(
      "SSLEngine",
      "On|Off",
      "Whether the server speaks TLS. The connection vhost decides for a connection, and a server that has it on is never sent over a plain one.",
      {
        default: "Off, but On for a vhost on port 443 that has a certificate",
        apply([word], call) {
          tlsDraftOf(call).isOn = onOff(word);
        },
      },
    ),
    directive(
      "SSLCertificateFile",
      "FILE",
      "PEM: the certificate, then its chain, and perhaps its key. A second line adds a certificate with another type of key, such as ECDSA beside RSA.",
      { apply: ([word], call) => void tlsDraftOf(call).certificateFiles.push(pemFile(word, call)) },
    ),
    directive(
      "SSLCertificateKeyFile",
      "FILE",
      "PEM, without a passphrase. It is read at start and on each reload, before any change to `User`.",
      {
        default: "the certificate's file",
        apply: ([word], call) => void tlsDraftOf(call).keyFiles.push(pemFile(word, call)),
      },
    ),
    directive("SSLCertificateChainFile", "FILE", "The chain, in place of any in the certificate's file.", {
      apply([word], call) {
        tlsDraftOf(call).chainFile = pemFile(word, call);
      },
    }),
    directive(
      "SSLCACertificateFile",
      "FILE",
      "PEM: the authorities that are trusted to issue client certificates. The issuers of a server certificate that has no chain are looked up here too.",
      {
        apply([word], call) {
          tlsDraftOf(call).authoritiesFile = pemFile(word, call);
        },
      },
    ),
    directive(
      "SSLProtocol",
      "[+|-]VERSION ...",
      "`all`, `TLSv1.2` or `TLSv1.3`. Older versions may be named, and are never spoken. The line of the SNI name's server applies, or if it has none, the connection vhost's.",
      { takes: ONE_OR_MORE, default: "all", apply: (words, call) => setPolicy(call, versionRange(words)) },
    ),
    directive(
      "SSLCipherSuite",
      "[TLSv1.3] CIPHERS",
      "An OpenSSL cipher string, for TLS 1.2 or for TLS 1.3. The line of the SNI name's server applies.",
      {
        takes: [1, 2],
        default: "Node's",
        apply(words, call) {
          const isForTls13 = words.length > 1 && keyword(words[0], ["SSL", "TLSv1.3"]) === "TLSv1.3";
          const list = cipherList(words[1] ?? words[0], isForTls13);
          setPolicy(call, isForTls13 ? { cipherSuites: list } : { ciphers: list });
        },
      },
    ),
    directive(
      "SSLHonorCipherOrder",
      "On|Off",
      "Whether the server's order of ciphers wins over the client's.",
      {
        default: "Off",
        apply: ([word], call) => setPolicy(call, { honorsCipherOrder: onOff(word) }),
      },
    ),
    directive(
      "SSLOpenSSLConfCmd",
      "Curves|Groups LIST",
      "The groups for the key exchange. `DHParameters` and `ECDHParameters` are accepted and left to OpenSSL. Any other command is an error.",
      {
        takes: [2, 2],
        apply([command, groups], call) {
          if (/^(ec)?dhparameters$/i.test(command)) return;
          if (!/^(curves|groups)$/i.test(command))
            throw new Unsupported(`vhostd cannot pass ${quote(command)} to OpenSSL`, "Remove the line");
          if (!isAccepted({ ecdhCurve: groups }))
            throw new Unsupported(`OpenSSL does not have every group in ${quote(groups)}`, "Remove the line");
          setPolicy(call, { groups });
        },
      },
    ),
    directive(
      "SSLSessionTickets",
      "On|Off",
      "Whether a client can resume its session, with any worker. The tickets' key changes every hour, and is never written to disk.",
      { default: "On", apply: ([word], call) => setPolicy(call, { issuesTickets: onOff(word) }) },
    ),
    directive(
      "SSLSessionCacheTimeout",
      "SECONDS",
      "How long a session can be resumed. The connection vhost's line applies.",
      {
        default: String(TLS_DEFAULTS.sessionTimeout),
        apply: ([word], call) => setPolicy(call, { sessionTimeout: integer(word, 0) }),
      },
    ),
    directive(
      "SSLStrictSNIVHostCheck",
      "On|Off",
      "Whether a client that sends no SNI name gets 403 from a vhost that shares its address. In the connection vhost, it holds for all of them.",
      {
        default: "Off",
        apply([word], call) {
          tlsDraftOf(call).requiresSni = onOff(word);
        },
      },
    ),
  ],
};
