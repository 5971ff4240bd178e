// Declares the directives of mod_ssl that have no effect in vhostd, or that give a warning or an error when they are on.
import { Unsupported } from "../../problem.ts";
import { onOff } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  noteNoEffect,
  ONE,
  ONE_OR_MORE,
  SERVER,
  warn,
} from "../directive.ts";

function accepted(names: string, help: string, contexts = SERVER): Directive[] {
  return names.split(/\s+/).map((name) => ({
    name,
    syntax: "...",
    takes: ONE_OR_MORE,
    contexts,
    inheritance: "none",
    help,
    apply: (_, call) => noteNoEffect(call, name),
  }));
}

/** Declares a switch that has no effect while it is off. */
function offOnly(name: string, help: string, whenOn: (call: Call) => void): Directive {
  return {
    name,
    syntax: "On|Off",
    takes: ONE,
    contexts: SERVER,
    inheritance: "none",
    help,
    apply: ([word], call) => (onOff(word) ? whenOn(call) : noteNoEffect(call, name)),
  };
}

/** Declares a switch for a feature that clients work without. `lack` follows "vhostd" in the warning. */
function optionalFeature(name: string, lack: string): Directive {
  return offOnly(name, "`On` is a warning: clients do without it.", (call) =>
    warn(call, "tls-feature", `vhostd ${lack}, so ${name} is ignored`, "Remove the line"),
  );
}

export const UNUSED_TLS: readonly Directive[] = [
  ...accepted(
    "SSLRandomSeed SSLSessionCache SSLCryptoDevice SSLPassPhraseDialog SSLSessionTicketKeyFile SSLVHostSNIPolicy",
    "Tuning of mod_ssl. Sessions resume by tickets alone, under keys that vhostd makes.",
  ),
  ...accepted(
    `SSLStaplingCache SSLStaplingErrorCacheTimeout SSLStaplingFakeTryLater SSLStaplingForceURL
     SSLStaplingResponderTimeout SSLStaplingResponseMaxAge SSLStaplingResponseTimeSkew
     SSLStaplingReturnResponderErrors SSLStaplingStandardCacheTimeout`,
    "OCSP responses are not stapled.",
  ),
  ...accepted(
    `SSLOCSPDefaultResponder SSLOCSPNoverify SSLOCSPOverrideResponder SSLOCSPProxyURL SSLOCSPResponderCertificateFile
     SSLOCSPResponderTimeout SSLOCSPResponseMaxAge SSLOCSPResponseTimeSkew SSLOCSPUseRequestNonce SSLRenegBufferSize`,
    "vhostd makes no OCSP requests, and never renegotiates.",
    ANYWHERE,
  ),
  ...accepted(
    "SSLCADNRequestFile SSLCADNRequestPath",
    "A client is told the names of the trusted authorities.",
    ANYWHERE,
  ),
  ...accepted(
    "SSLProxyCARevocationFile SSLProxyCARevocationPath SSLProxyMachineCertificatePath SSLProxyVerifyDepth",
    "A back end's chain may have any depth, and a certificate for it comes only from `SSLProxyMachineCertificateFile`.",
    [...SERVER, "proxy"],
  ),
  optionalFeature("SSLUseStapling", "does not staple OCSP responses"),
  optionalFeature("SSLCompression", "does not compress TLS records"),
  optionalFeature("SSLInsecureRenegotiation", "never renegotiates"),
  offOnly("SSLFIPS", "`On` is an error.", () => {
    throw new Unsupported(
      "vhostd cannot put OpenSSL in FIPS mode",
      "Remove the line, and start Node with --force-fips",
    );
  }),
];
