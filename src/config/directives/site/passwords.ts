import { toBytes } from "../../../base/bytes.ts";
import type { PasswordRules } from "../../model/rules/passwords.ts";
import { Unsupported } from "../../problem.ts";
import { expressionIfAny } from "../arguments/expressions.ts";
import { passwordFile } from "../arguments/password-file.ts";
import { keyword } from "../arguments/values.ts";
import { ANYWHERE, type Call, type DirectiveGroup, ONE_OR_MORE } from "../directive.ts";
import { DIGEST_DIRECTIVES } from "./digest.ts";
import { onOffSetting, setting } from "./settings.ts";

function authType(word: string, { statement }: Call): PasswordRules["authType"] {
  if (/^(form|kerberos|gssapi|shibboleth|openid-connect|cas|ntlm|mellon)$/i.test(word))
    throw new Unsupported(
      `vhostd does not support ${word} passwords`,
      "Write AuthType Basic, and serve the site over HTTPS",
    );
  const scheme = keyword(word, ["Basic", "Digest", "None"]);
  return scheme === "None" ? undefined : { scheme, at: statement.at };
}

const override = "AuthConfig";

export const passwords: DirectiveGroup = {
  title: "Passwords",
  directives: [
    setting("authType", authType, {
      name: "AuthType",
      syntax: "Basic|Digest|None",
      override,
      help: "The kind of login. `Basic` sends the password itself, so use it over HTTPS. `Digest` needs a file from `htdigest`. No password is asked for until a `Require` line names users.",
    }),
    {
      name: "AuthName",
      syntax: "REALM",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override,
      help: "The name that a browser shows when it asks for the password. It may hold `%{VARIABLE}`.",
      apply(words, call) {
        const realm = words.join(" ");
        call.layer.authName = expressionIfAny(realm, call) ?? [toBytes(realm)];
      },
    },
    {
      name: "AuthBasicProvider",
      syntax: "file",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override,
      default: "file",
      help: "Where passwords are kept. Only `file` is supported.",
      apply(words) {
        const other = words.find((word) => word.toLowerCase() !== "file");
        if (other)
          throw new Unsupported(
            `vhostd cannot check passwords with ${other}`,
            "Write AuthBasicProvider file, with an AuthUserFile",
          );
      },
    },
    setting("authUserFile", passwordFile, {
      name: "AuthUserFile",
      syntax: "FILE",
      override,
      help: "The password file. Each line is `user:hash`, as `htpasswd` writes it: bcrypt, apr1, SHA-1, SHA-256 crypt, SHA-512 crypt or crypt. For `AuthType Digest` it is `user:realm:hash`, as `htdigest` writes it, and the realm must be the `AuthName`.",
    }),
    setting("authGroupFile", passwordFile, {
      name: "AuthGroupFile",
      syntax: "FILE",
      override,
      help: "The group file. Each line is `group: user user ...`.",
    }),
    ...DIGEST_DIRECTIVES,
    onOffSetting("forbidsKnownUsers", {
      name: "AuthzSendForbiddenOnFailure",
      override,
      default: "Off",
      help: "Whether a user with the right password, whom no `Require` line admits, gets 403 rather than 401.",
    }),
  ],
};
