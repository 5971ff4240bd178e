// The directives of Digest authentication. 0.1.0 accepted them unread, so a wrong one must not stop a start.
import { toBytes } from "../../../base/bytes.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { passwordFile } from "../arguments/password-file.ts";
import { integer } from "../arguments/values.ts";
import { ANYWHERE, type Call, type Directive, ONE_OR_MORE } from "../directive.ts";
import { onceIgnored } from "./settings.ts";

/** A line that cannot be honoured may have been meant to refuse somebody, so Digest then admits nobody. */
function digestDirective(name: string, syntax: string, help: string, apply: Directive["apply"]): Directive {
  const declared = { name, syntax, help, apply, takes: ONE_OR_MORE, contexts: ANYWHERE };
  return onceIgnored({ ...declared, override: "AuthConfig" }, "AuthType Digest gives 403 here", (call) => {
    call.layer.unusableDigestLine = call.statement.at;
  });
}

/** Declares a directive of which vhostd has only the default value. */
function fixedAs(name: string, value: string, help: string): Directive {
  const directive = digestDirective(name, value, help, (words) => {
    const other = words.find((word) => word.toLowerCase() !== value.toLowerCase());
    if (other) throw new DirectiveError(`vhostd has no ${name} ${quote(other)}`, `Write ${name} ${value}`);
  });
  return { ...directive, default: value };
}

function readNonceLifetime([word = ""]: readonly string[], { layer }: Call): void {
  if (word === "0")
    throw new DirectiveError("vhostd has no nonces that work only once", "Write a short time, such as 10");
  layer.nonceLifetime = /^-\d+$/.test(word) ? Number.MAX_SAFE_INTEGER : integer(word, 1);
}

export const DIGEST_DIRECTIVES: readonly Directive[] = [
  digestDirective(
    "AuthDigestFile",
    "FILE",
    "The `htdigest` file, as Apache 1.2 to 2.0 named it. For `AuthType Digest` it overrules `AuthUserFile`.",
    ([word], call) => {
      call.layer.authDigestFile = passwordFile(word, call);
    },
  ),
  digestDirective(
    "AuthDigestGroupFile",
    "FILE",
    "The group file, as Apache 1.3 and 2.0 named it. For `AuthType Digest` it overrules `AuthGroupFile`.",
    ([word], call) => {
      call.layer.authDigestGroupFile = passwordFile(word, call);
    },
  ),
  digestDirective(
    "AuthDigestDomain",
    "URL ...",
    "Tells a browser which other URLs take the same password.",
    (words, { layer }) => {
      layer.digestDomain = toBytes(words.join(" ")).replace(/[\0-\x1f\x7f]/g, " ");
    },
  ),
  {
    ...digestDirective(
      "AuthDigestNonceLifetime",
      "SECONDS",
      "How long a nonce is good, and so for how long a recorded request can be repeated. A browser then gets a new one without asking its user. A negative number means for as long as the server runs.",
      readNonceLifetime,
    ),
    default: "300",
  },
  fixedAs("AuthDigestProvider", "file", "Where passwords are kept. Only `file` is supported."),
  fixedAs("AuthDigestAlgorithm", "MD5", "The hash. `htdigest` writes no other."),
  fixedAs("AuthDigestQop", "auth", "What a digest covers: the method and the URL, but not the body."),
];
