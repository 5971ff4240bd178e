// The `SSLProxy…` directives, which set up TLS to a back end.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describeError } from "../../../../base/errors.ts";
import type { ProxyTls } from "../../../model/rules/proxy.ts";
import { type Pem, PemError, readPem } from "../../../pem.ts";
import { DirectiveError } from "../../../problem.ts";
import { keyword, onOff } from "../../arguments/values.ts";
import { type Args, type Call, type Directive, ONE_OR_MORE, rootedPath, SERVER } from "../../directive.ts";
import { cipherList, versionRange } from "../../server/tls.ts";
import { readOrWarn } from "../settings.ts";
import { proxyingOf } from "./settings.ts";

function pemAt(path: string, call: Call): Pem {
  try {
    return readPem({ path, at: call.statement.at });
  } catch (error) {
    throw error instanceof PemError ? new DirectiveError(error.message, error.fix) : error;
  }
}

function certificatesIn([word]: Args, call: Call): string {
  const path = rootedPath(word, call);
  const { certificates } = pemAt(path, call);
  if (certificates.length === 0)
    throw new DirectiveError(`${path} holds no certificate`, "Name one that does");
  return certificates.join("");
}

/** Returns the certificates in a folder. As in OpenSSL, only files that are named by a hash count. */
function certificatesInFolder([word]: Args, call: Call): string {
  const folder = rootedPath(word, call);
  let names: string[];
  try {
    names = readdirSync(folder).filter((name) => /^[\da-f]{8}\.\d+$/.test(name));
  } catch (error) {
    throw new DirectiveError(
      `Cannot read ${folder}: ${describeError(error)}`,
      "Name a folder of certificates",
    );
  }
  if (names.length === 0)
    throw new DirectiveError(`${folder} has no hashed names`, "Run openssl rehash there");
  return names.flatMap((name) => pemAt(join(folder, name), call).certificates).join("");
}

function clientCertificate([word]: Args, call: Call): ProxyTls {
  const path = rootedPath(word, call);
  const { certificates, key } = pemAt(path, call);
  if (certificates.length > 0 && key) return { client: { cert: certificates.join(""), key, file: path } };
  throw new DirectiveError(`${path} lacks a certificate or its key`, "Put both in it, without a passphrase");
}

function tlsSetting(
  name: string,
  syntax: string,
  initial: string | undefined,
  help: string,
  read: (words: Args, call: Call) => ProxyTls,
): Directive {
  return {
    name,
    syntax,
    takes: ONE_OR_MORE,
    contexts: [...SERVER, "proxy"],
    default: initial,
    help,
    apply(words, call) {
      const proxying = proxyingOf(call);
      const tls = { ...proxying.tls };
      const consequence = "a request for an https:// back end gets 500";
      if (!readOrWarn(call, consequence, () => Object.assign(tls, read(words, call))))
        tls.faultAt = call.statement.at;
      proxying.tls = tls;
    },
  };
}

export const TLS: readonly Directive[] = [
  tlsSetting(
    "SSLProxyEngine",
    "On|Off",
    "Off",
    "Without it, a request for an `https://` or `wss://` back end gets 500.",
    ([word]) => ({
      isOn: onOff(word),
    }),
  ),
  tlsSetting(
    "SSLProxyVerify",
    "none|optional|optional_no_ca|require",
    "none",
    "With `require` or `optional`, the back end's certificate must lead to a trusted authority.",
    ([word]) => ({
      checksChain: /^(require|optional|on)$/.test(
        keyword(word, ["none", "optional", "optional_no_ca", "require", "on", "off"]),
      ),
    }),
  ),
  tlsSetting(
    "SSLProxyCACertificateFile",
    "FILE",
    "Node's own authorities",
    "The authorities that `SSLProxyVerify` trusts.",
    (words, call) => ({
      caFile: certificatesIn(words, call),
    }),
  ),
  tlsSetting(
    "SSLProxyCACertificatePath",
    "FOLDER",
    undefined,
    "More of them, under the names that `openssl rehash` gives.",
    (words, call) => ({
      caFolder: certificatesInFolder(words, call),
    }),
  ),
  tlsSetting(
    "SSLProxyCheckPeerName",
    "On|Off",
    "On",
    "Whether the certificate must have the back end's name, or under `ProxyPreserveHost` the request's.",
    ([word]) => ({
      checksName: onOff(word),
    }),
  ),
  tlsSetting(
    "SSLProxyCheckPeerCN",
    "On|Off",
    "On",
    "The older name of `SSLProxyCheckPeerName`. The check is made if either says `On`.",
    ([word]) => ({
      checksCommonName: onOff(word),
    }),
  ),
  tlsSetting(
    "SSLProxyCheckPeerExpire",
    "On|Off",
    "On",
    "Whether the certificate must be within its dates.",
    ([word]) => ({
      checksDates: onOff(word),
    }),
  ),
  tlsSetting(
    "SSLProxyMachineCertificateFile",
    "FILE",
    undefined,
    "PEM: a certificate and its key, for a back end that asks for one.",
    clientCertificate,
  ),
  tlsSetting(
    "SSLProxyMachineCertificateChainFile",
    "FILE",
    undefined,
    "That certificate's chain.",
    (words, call) => ({
      clientChain: certificatesIn(words, call),
    }),
  ),
  tlsSetting("SSLProxyProtocol", "[+|-]VERSION ...", "all", "As `SSLProtocol`, for back ends.", versionRange),
  tlsSetting(
    "SSLProxyCipherSuite",
    "[SSL|TLSv1.3] CIPHERS",
    undefined,
    "As `SSLCipherSuite`, for back ends.",
    ([first, second]) =>
      /^tlsv1\.3$/i.test(first)
        ? { cipherSuites: cipherList(second ?? "", true) }
        : { ciphers: cipherList(second ?? first, false) },
  ),
  tlsSetting(
    "SSLProxyCARevocationCheck",
    "none",
    "none",
    "Revocation lists are not read, so with any other value a request for an `https://` back end gets 500.",
    ([word]) => {
      if (word.toLowerCase() === "none") return {};
      throw new DirectiveError("vhostd reads no revocation lists");
    },
  ),
];
