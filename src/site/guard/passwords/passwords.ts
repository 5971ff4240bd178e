import { type Bytes, toText } from "../../../base/bytes.ts";
import { withEntry } from "../../../base/collections.ts";
import { FileCache } from "../../../base/file-cache.ts";
import { MIB } from "../../../base/files.ts";
import type { Requirement, Rules } from "../../../config/model/rules.ts";
import type { RequestContext } from "../../context.ts";
import { fileError, Refusal } from "../../refusal.ts";
import type { Hasher } from "./hasher.ts";
import { parseGroupFile, parseUserFile } from "./user-files.ts";

/** As for `htpasswd`. SHA-crypt's work grows with the square of the length. */
const LONGEST_PASSWORD = 255;

interface Credentials {
  readonly user: string;
  readonly password: Bytes;
}

function credentials({ request }: RequestContext): Credentials | undefined {
  const encoded = /^basic +([a-z\d+/]+=*)$/i.exec(request.field("authorization") ?? "")?.[1];
  const [, user, password = ""] =
    /^([^:\0]*):([^\0]*)$/.exec(Buffer.from(encoded ?? "", "base64").toString("latin1")) ?? [];
  return user === undefined || password.length > LONGEST_PASSWORD
    ? undefined
    : { user: toText(user).normalize(), password };
}

function challenge(realm: Bytes, reason: string): Refusal {
  return new Refusal(401, reason, [["WWW-Authenticate", `Basic realm="${realm.replace(/["\\]/g, "\\$&")}"`]]);
}

/** Basic authentication. */
export class Passwords {
  private readonly hasher: Hasher;
  private readonly userFiles = new FileCache<Map<string, string>>(65 * MIB);
  private readonly groupFiles = new FileCache<Map<string, Set<string>>>(65 * MIB);

  constructor(hasher: Hasher) {
    this.hasher = hasher;
  }

  /** Undefined lets the request in. A promise means: ask again when it has settled. */
  check(
    context: RequestContext,
    rules: Rules,
    requirements: readonly Requirement[],
  ): Refusal | Promise<void> | undefined {
    const { authType, authName, authUserFile, authGroupFile } = rules;
    if (!authType || authName === undefined || !authUserFile) {
      return new Refusal(500, "require needs AuthType, AuthName and AuthUserFile beside it");
    }
    const given = credentials(context);
    if (!given) return challenge(authName, "A password is needed");
    context.user = given.user;

    const users = read(this.userFiles, authUserFile, parseUserFile);
    if (users instanceof Refusal) return unreadable(users, authName);
    // An unknown user is checked against another's hash, so that the time taken gives nobody away.
    const [decoy = ""] = users.values();
    const verdict = this.verdict(context, given.password, users.get(given.user) ?? decoy);
    if (verdict instanceof Promise) return verdict;
    if (verdict === "busy") return new Refusal(503, "The password cannot be checked just now");
    if (!users.has(given.user)) return challenge(authName, `There is no user ${given.user}`);
    if (!verdict) return challenge(authName, `The password for ${given.user} is wrong`);

    for (const { kind, names } of requirements) {
      if (kind === "valid-user" || (kind === "user" && names.includes(given.user))) return undefined;
    }
    const wanted = requirements.flatMap(({ kind, names }) => (kind === "group" ? names : []));
    const groups =
      wanted.length > 0 && authGroupFile ? read(this.groupFiles, authGroupFile, parseGroupFile) : undefined;
    if (groups instanceof Refusal) return unreadable(groups, authName);
    if (wanted.some((group) => groups?.get(group)?.has(given.user))) return undefined;
    return challenge(authName, `No require line admits ${given.user}`);
  }

  private verdict(context: RequestContext, password: Bytes, hash: string): boolean | "busy" | Promise<void> {
    const verdict = context.verdicts?.get(hash) ?? this.hasher.check(password, hash);
    if (!(verdict instanceof Promise)) return verdict;
    return verdict.then((settled) => {
      context.verdicts = withEntry(context.verdicts, hash, settled);
    });
  }
}

function read<T>(cache: FileCache<T>, path: Bytes, parse: (bytes: Buffer) => T): T | Refusal {
  try {
    return cache.read(path, 64 * MIB, parse) ?? new Refusal(404, `Cannot read ${toText(path)}: no such file`);
  } catch (error) {
    return fileError(error, path);
  }
}

function unreadable(refusal: Refusal, realm: Bytes): Refusal {
  return refusal.status === 503 ? refusal : challenge(realm, refusal.reason);
}
