// Digest authentication with MD5, as RFC 2617 has it. A client may also respond in the older form of RFC 2069.
import { createHash, timingSafeEqual } from "node:crypto";
import { type Bytes, toText } from "../../../base/bytes.ts";
import { percentDecode } from "../../../base/escape.ts";
import type { Position } from "../../../base/position.ts";
import { formatPosition } from "../../../config/problem.ts";
import { TOKEN } from "../../../http/grammar.ts";
import type { Request } from "../../../http/request.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { challenge, realmOf } from "./challenge.ts";
import { ageOfNonce } from "./nonces.ts";
import { DIGEST_FILE, readUserFile } from "./user-files.ts";

const PARAMETER = new RegExp(String.raw`[\s,]*(${TOKEN})\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))`, "gy");

/** The parameters of an `Authorization: Digest` header, by their lower-case names. */
type Parameters = Readonly<Partial<Record<string, Bytes>>>;

function parametersOf(header: Bytes = ""): Parameters {
  const list = /^digest\s(.*)/is.exec(header)?.[1] ?? "";
  return Object.fromEntries(
    Array.from(list.matchAll(PARAMETER), ([, name = "", quoted, bare]) => [
      name.toLowerCase(),
      quoted?.replace(/\\(.)/g, "$1") ?? bare,
    ]),
  );
}

function md5(...parts: readonly (Bytes | undefined)[]): string {
  return createHash("md5").update(parts.join(":"), "latin1").digest("hex");
}

/** Returns whether the client's `response` proves that it knows the password. `secret` is the user's hash in the file. */
function provesPassword(given: Parameters, secret: string, method: string): boolean {
  const { nonce, nc, cnonce, qop, uri, response = "" } = given;
  const middle = qop === undefined ? [nonce] : [nonce, nc, cnonce, qop];
  const expected = Buffer.from(md5(secret, ...middle, md5(method, uri)));
  return /^[\da-f]{32}$/.test(response) && timingSafeEqual(Buffer.from(response), expected);
}

/** Returns whether the `uri` that the client signed is the one that it asked for. A proxy may have changed its escapes. */
function namesTarget(uri: Bytes, { path, query }: Request): boolean {
  return percentDecode(uri.replace(/^https?:\/\/[^/]*/i, "")) === percentDecode(path + query);
}

/** Returns the name of the user whose password the request proves. `at` is the line that asks for a user. */
export function digestUser(request: InternalRequest, at: Position): string | Refusal {
  const { rules, inputs } = request;
  const source = { module: "auth_digest", at };
  const unusable = rules.unusableDigestLine;
  if (unusable)
    return new Refusal(403, `The line at ${formatPosition(unusable)} cannot be honoured`, [], source);
  const path = rules.authDigestFile ?? rules.authUserFile;
  if (rules.authName === undefined || !path)
    return new Refusal(500, "AuthType Digest needs AuthName and AuthUserFile beside it", [], source);

  const sent = inputs.markUncacheable().request;
  const given = parametersOf(inputs.header("authorization"));
  const { username, uri, nonce, qop = "auth", algorithm = "MD5" } = given;
  const realm = realmOf(request);
  if (username === undefined || uri === undefined || nonce === undefined)
    return challenge(request, "A password is needed", source);
  const name = toText(username).normalize();
  request.user = name;
  if (!namesTarget(uri, sent))
    return new Refusal(400, `The digest of ${name} is for another URL, ${toText(uri)}`, [], source);
  if (given.realm !== realm || !/^md5$/i.test(algorithm) || !/^auth$/i.test(qop))
    return challenge(request, `The digest of ${name} has another realm, algorithm or qop`, source);

  const secrets = readUserFile(request, DIGEST_FILE, path);
  if (secrets instanceof Refusal)
    return secrets.status === 503 ? secrets : new Refusal(500, secrets.reason, [], source);
  const secret = secrets.get(`${name}:${toText(realm).normalize()}`);
  // The digest is computed for an unknown user too, so that the time taken does not show who exists.
  const isProven = provesPassword(given, secret ?? "", sent.method);
  if (secret === undefined) {
    const reason = `There is no user ${name} in the realm ${toText(realm)}`;
    return challenge(request, reason, { ...source, denial: "unknown-user" });
  }
  if (!isProven)
    return challenge(request, `The password for ${name} is wrong`, { ...source, denial: "wrong-password" });

  const age = ageOfNonce(nonce, realm, inputs.second());
  const isFresh = age !== undefined && age <= rules.nonceLifetime;
  return isFresh ? name : challenge(request, `The nonce of ${name} has expired`, source, true);
}
