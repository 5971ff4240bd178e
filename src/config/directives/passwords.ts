import { toBytes } from "../../base/bytes.ts";
import { append } from "../model/draft.ts";
import { DirectiveError, quote } from "../problem.ts";
import { ANYWHERE, type DirectiveGroup, ONE, ONE_OR_MORE, rootedBytes } from "./directive.ts";
import { keyword } from "./values.ts";

/** What to write for each form of Apache 2.4's `Require`. */
function olderSpelling(kind: string, rest: readonly string[]): string | undefined {
  const clients = rest.join(" ");
  const only = (who: string): string => `"order allow,deny" and "allow from ${who}"`;
  switch (kind.toLowerCase()) {
    case "all":
      return clients.toLowerCase() === "granted" ? only("all") : '"order deny,allow" and "deny from all"';
    case "ip":
    case "host":
      return only(clients);
    case "local":
      return only("127.0.0.0/8 ::1");
    case "env":
      return only(`env=${clients}`);
    case "not":
      return `"deny from ${rest.slice(1).join(" ")}"`;
    default:
      return undefined;
  }
}

const common = { contexts: ANYWHERE, override: "AuthConfig" } as const;

export const passwords: DirectiveGroup = {
  title: "Passwords",
  directives: [
    {
      ...common,
      name: "AuthType",
      syntax: "Basic",
      takes: ONE,
      help: "The kind of password. There is only `Basic`.",
      apply([word], { layer }) {
        if (word.toLowerCase() === "digest") {
          throw new DirectiveError(
            "vhostd does not support Digest passwords",
            "Write AuthType Basic, and put a TLS proxy in front",
          );
        }
        keyword(word, ["Basic"]);
        layer.authType = "basic";
      },
    },
    {
      ...common,
      name: "AuthName",
      syntax: "REALM",
      takes: ONE_OR_MORE,
      help: "The name that a browser shows when it asks for the password.",
      apply(words, { layer }) {
        layer.authName = toBytes(words.join(" "));
      },
    },
    {
      ...common,
      name: "AuthUserFile",
      syntax: "FILE",
      takes: ONE,
      help: "Lines of `user:hash`, from `htpasswd`: bcrypt, apr1, SHA-1, SHA-256 crypt, SHA-512 crypt or crypt.",
      apply([word], call) {
        call.layer.authUserFile = rootedBytes(word, call);
      },
    },
    {
      ...common,
      name: "AuthGroupFile",
      syntax: "FILE",
      takes: ONE,
      help: "Lines of `group: user user ...`.",
      apply([word], call) {
        call.layer.authGroupFile = rootedBytes(word, call);
      },
    },
    {
      ...common,
      name: "require",
      syntax: "valid-user|user NAME ...|group NAME ...",
      takes: ONE_OR_MORE,
      help: "Who may enter with a password. Of several lines, one is enough.",
      apply([word, ...names], { layer, methods }) {
        const older = olderSpelling(word, names);
        if (older)
          throw new DirectiveError(
            `${quote(["Require", word, ...names].join(" "))} is Apache 2.4's syntax`,
            `Write ${older}`,
          );
        const kind = keyword(word, ["valid-user", "user", "group"]);
        if ((kind === "valid-user") !== (names.length === 0)) {
          throw new DirectiveError(
            `require ${kind} takes ${names.length ? "no names" : "at least one name"}`,
          );
        }
        append(layer, "requirements", [{ kind, names: names.map((name) => name.normalize()), methods }]);
      },
    },
    {
      ...common,
      name: "Satisfy",
      syntax: "all|any",
      takes: ONE,
      default: "all",
      help: "Whether a request must pass both the client rules and the password, or either.",
      apply([word], { layer }) {
        layer.satisfy = keyword(word, ["all", "any"]);
      },
    },
  ],
};
