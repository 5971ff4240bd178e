import type { VerificationDraft, VerifyLevel } from "../../model/client-certificates.ts";
import { DirectiveError, Unsupported } from "../../problem.ts";
import { integer, keyword, lookUp } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  SERVER,
} from "../directive.ts";
import { pemFile, tlsDraftOf } from "./tls.ts";

const LEVELS: Record<string, VerifyLevel> = {
  none: "none",
  optional: "optional",
  optional_no_ca: "optional_no_ca",
  require: "require",
  off: "none",
  on: "require",
};

const SSL_OPTIONS = [
  ...["StdEnvVars", "CompatEnvVars", "ExportCertData", "StrictRequire", "OptRenegotiate"],
  ...["FakeBasicAuth", "LegacyDNStringFormat"],
];

const LEGACY_NAMES = {
  message: "vhostd cannot honour LegacyDNStringFormat",
  fix: "Remove the option, and compare names in the form CN=Ann,O=Example",
};

const isInSection = ({ context }: Call): boolean => !SERVER.includes(context);

function draftOf(call: Call): VerificationDraft {
  const tls = tlsDraftOf(call);
  tls.verification ??= { lines: {}, demands: [], faults: [] };
  return tls.verification;
}

function noteFault(call: Call, { message, fix }: Pick<DirectiveError, "message" | "fix">): void {
  draftOf(call).faults.push({ at: call.statement.at, message, fix });
}

/**
 * Declares a directive that matters only to a server that asks for client certificates. Release 0.1.0 accepted these
 * in any section and with any arguments, so a fault in one is an error only for such a server.
 */
function supporting(directive: Pick<Directive, "name" | "syntax" | "help" | "apply"> & Partial<Directive>) {
  const { name, takes: [, most] = ONE, override, apply } = directive;
  const lenient: Directive["apply"] = (words, call) => {
    try {
      if (words.length > most) throw new DirectiveError(`${name} takes ${directive.syntax}`);
      if (!override && isInSection(call))
        throw new DirectiveError(`${name} is for a whole server`, "Move the line out of the section");
      apply(words, call);
    } catch (error) {
      if (!(error instanceof DirectiveError) || call.context === "htaccess") throw error;
      noteFault(call, error);
    }
  };
  return { ...directive, takes: ONE_OR_MORE, contexts: ANYWHERE, apply: lenient };
}

export const clientCertificates: DirectiveGroup = {
  title: "Client certificates",
  directives: [
    {
      name: "SSLVerifyClient",
      syntax: "none|optional|optional_no_ca|require",
      takes: ONE,
      contexts: ANYWHERE,
      override: "AuthConfig",
      default: "none",
      help: "Whether the handshake asks for a client certificate. `optional` admits a client without one, and `optional_no_ca` also one with an untrusted certificate. In a section, the line is checked against what the handshake gave, and a client that falls short gets 403.",
      apply([word], call) {
        const line = { level: lookUp(word, LEVELS), at: call.statement.at };
        if (isInSection(call)) call.layer.verifyClient = line;
        else draftOf(call).lines.verify = line;
        if (line.level !== "none" && call.context !== "htaccess") draftOf(call).demands.push(line.at);
      },
    },
    supporting({
      name: "SSLVerifyDepth",
      syntax: "NUMBER",
      override: "AuthConfig",
      default: "1",
      help: "How many issuers a client certificate's chain may have, the root included. A section can only lower its server's number.",
      apply([word], call) {
        const maxDepth = integer(word, 0);
        if (isInSection(call)) call.layer.verifyDepth = { maxDepth, at: call.statement.at };
        else draftOf(call).lines.maxDepth = maxDepth;
      },
    }),
    supporting({
      name: "SSLCACertificatePath",
      syntax: "FOLDER",
      help: "More trusted authorities, in files with the names that `openssl rehash` gives them. For a whole server only.",
      apply([word], call) {
        draftOf(call).lines.authoritiesFolder = pemFile(word, call);
      },
    }),
    supporting({
      name: "SSLCARevocationFile",
      syntax: "FILE",
      help: "Revocation lists (CRLs), as PEM. They are read at start and on each reload, and apply under `SSLCARevocationCheck`. For a whole server only.",
      apply([word], call) {
        draftOf(call).lines.revocationFile = pemFile(word, call);
      },
    }),
    supporting({
      name: "SSLCARevocationPath",
      syntax: "FOLDER",
      help: "More revocation lists, in files with the names that `openssl rehash` gives them. For a whole server only.",
      apply([word], call) {
        draftOf(call).lines.revocationFolder = pemFile(word, call);
      },
    }),
    supporting({
      name: "SSLCARevocationCheck",
      syntax: "none|leaf|chain [no_crl_for_cert_ok]",
      takes: [1, 2],
      default: "none",
      help: "Whether the client's certificate, or its whole chain, is looked up in the revocation lists. A certificate is refused if its issuer's list has expired, or, without the flag, if there is none. For a whole server only.",
      apply([word, ...flags], call) {
        const scope = keyword(word, ["none", "leaf", "chain"]);
        const allowsMissingList = flags.some((flag) => keyword(flag, ["no_crl_for_cert_ok"]));
        draftOf(call).lines.revocationCheck = { scope, allowsMissingList, at: call.statement.at };
      },
    }),
    supporting({
      name: "SSLOCSPEnable",
      syntax: "Off",
      takes: [1, 2],
      help: "Any other value is an error in a server that asks for client certificates, since vhostd makes no OCSP requests.",
      apply([word], call) {
        draftOf(call).lines.ocspAt = /^off$/i.test(word) ? undefined : call.statement.at;
      },
    }),
    supporting({
      name: "SSLUserName",
      syntax: "VARIABLE",
      override: "AuthConfig",
      help: "The variable, such as `SSL_CLIENT_S_DN_CN`, that names the user of a verified certificate, for `REMOTE_USER`, `%u` and `Require user`.",
      apply([word], { layer }) {
        if (!/^SSL_\w+$/i.test(word))
          throw new Unsupported("SSLUserName takes one of the SSL_ variables", "Write SSL_CLIENT_S_DN_CN");
        layer.userVariable = word.toUpperCase();
      },
    }),
    {
      name: "SSLOptions",
      syntax: "[+|-]OPTION ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override: "Options",
      help: "`FakeBasicAuth` logs a verified client in under its certificate's subject, with the password `password`. `StdEnvVars`, `ExportCertData` and `StrictRequire` always hold, and `OptRenegotiate` does nothing. `LegacyDNStringFormat` is an error in a server that asks for client certificates.",
      apply(words, call) {
        const { layer, statement } = call;
        if (!/^[+-]/.test(words[0]))
          Object.assign(layer, { fakesBasicAuth: false, legacyNamesAt: undefined });
        for (const word of words) {
          const option = keyword(word.replace(/^[+-]/, ""), SSL_OPTIONS);
          const isOn = word[0] !== "-";
          if (option === "FakeBasicAuth") layer.fakesBasicAuth = isOn;
          if (option !== "LegacyDNStringFormat") continue;
          layer.legacyNamesAt = isOn ? statement.at : undefined;
          if (isOn && call.context !== "htaccess") noteFault(call, LEGACY_NAMES);
        }
      },
    },
  ],
};
