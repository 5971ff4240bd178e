import { type Bytes, toText } from "../../../base/bytes.ts";
import { withEntry } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import { Refusal } from "../../refusal.ts";
import type { RequestContext } from "../../request/context.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { Pending } from "../../request/interruptions.ts";
import { type Credentials, checkNotFaked, fakeCredentials } from "../client-certificate.ts";
import type { User } from "../require.ts";
import { challenge } from "./challenge.ts";
import { digestUser } from "./digest.ts";
import type { Hasher } from "./hasher.ts";
import { GROUP_FILE, readUserFile, USER_FILE } from "./user-files.ts";

/** The longest password, which is `htpasswd`'s limit too. SHA-crypt's work grows with the square of the length. */
const MAX_PASSWORD_LENGTH = 255;

export interface KnownUser extends User {
  /** The refusal to send if the group file was needed and could not be read. */
  failure: Refusal | undefined;
}

function credentials(header: Bytes = ""): Credentials | undefined {
  const encoded = /^basic +([a-z\d+/]+=*)$/i.exec(header)?.[1];
  const [, user, password = ""] =
    /^([^:\0]*):([^\0]*)$/.exec(Buffer.from(encoded ?? "", "base64").toString("latin1")) ?? [];
  return user === undefined || password.length > MAX_PASSWORD_LENGTH
    ? undefined
    : { user: toText(user).normalize(), password };
}

/** Identifies users by Basic or Digest authentication. */
export class Passwords {
  private readonly hasher: Hasher;

  constructor(hasher: Hasher) {
    this.hasher = hasher;
  }

  /**
   * Returns the user whose password the request has. `at` is the line that asks for one. Throws `Pending` while a
   * hash is computed.
   */
  identify(request: InternalRequest, at: Position): KnownUser | Refusal {
    const isDigest = request.rules.authType?.scheme === "Digest";
    const name = isDigest ? digestUser(request, at) : this.basicUser(request, at);
    return name instanceof Refusal ? name : this.knownUser(name, request, at);
  }

  private basicUser(request: InternalRequest, at: Position): string | Refusal {
    const { rules, dialect, inputs } = request;
    const { authType, authName, authUserFile } = rules;
    const source = { module: "auth_basic", at };
    const sent = credentials(inputs.header("authorization"));
    const faked = sent && checkNotFaked(sent, at);
    if (faked) return faked;
    const given = fakeCredentials(request) ?? sent;
    // Apache 2.4 notices a missing `AuthUserFile` only once it has a password to look up.
    if (!authType || authName === undefined || (!authUserFile && (given || !dialect.hasAuthorization)))
      return new Refusal(500, "require needs AuthType, AuthName and AuthUserFile beside it", [], source);
    if (!given || !authUserFile) return challenge(request, "A password is needed", source);
    request.user = given.user;
    const context = inputs.markUncacheable();

    const users = readUserFile(request, USER_FILE, authUserFile);
    if (users instanceof Refusal) {
      if (users.status === 503) return users;
      return dialect.hasAuthorization
        ? new Refusal(500, users.reason, [], source)
        : challenge(request, users.reason, source);
    }
    // An unknown user's password is checked against another's hash, so that the time taken does not show who exists.
    const [decoy = ""] = users.values();
    const verdict = this.verdict(context, given.password, users.get(given.user) ?? decoy);
    if (verdict === "busy") return new Refusal(503, "The password cannot be checked just now", [], source);
    if (!users.has(given.user))
      return challenge(request, `There is no user ${given.user}`, { ...source, denial: "unknown-user" });
    return verdict
      ? given.user
      : challenge(request, `The password for ${given.user} is wrong`, {
          ...source,
          denial: "wrong-password",
        });
  }

  private verdict(context: RequestContext, password: Bytes, hash: string): boolean | "busy" {
    const verdict = context.verdicts?.get(hash) ?? this.hasher.check(password, hash);
    if (!(verdict instanceof Promise)) return verdict;
    throw new Pending(
      verdict.then((settled) => {
        context.verdicts = withEntry(context.verdicts, hash, settled);
      }),
    );
  }

  /** Returns a user whose password or certificate has been accepted. `at` is the line that asks for a user. */
  knownUser(name: string, request: InternalRequest, at: Position): KnownUser {
    const source = { module: "auth_basic", at };
    const { authType, authGroupFile, authDigestGroupFile } = request.rules;
    const file = (authType?.scheme === "Digest" && authDigestGroupFile) || authGroupFile;
    const user: KnownUser = {
      name,
      failure: undefined,
      isIn: (wanted) => {
        request.inputs.markUncacheable();
        const groups = file ? readUserFile(request, GROUP_FILE, file) : undefined;
        if (groups instanceof Refusal)
          user.failure = groups.status === 503 ? groups : challenge(request, groups.reason, source);
        if (!groups || groups instanceof Refusal) return false;
        if (groups.get(wanted)?.has(name)) return true;
        const isWanted = (group: string): boolean => group.toLowerCase() === wanted.toLowerCase();
        return (
          request.dialect.hasAuthorization &&
          [...groups].some(([group, members]) => members.has(name) && isWanted(group))
        );
      },
    };
    return user;
  }
}
