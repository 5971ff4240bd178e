import { toText } from "../../base/bytes.ts";
import type { RequireGroup } from "../../config/model/rules/access.ts";
import { bodyTooLarge, Refusal, type RefusalSource } from "../refusal.ts";
import { ADDRESS, IS_TLS } from "../request/inputs.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { refusingLine } from "./allow-deny.ts";
import { certificateUser, checkClientCertificate } from "./client-certificate.ts";
import { challenge } from "./passwords/challenge.ts";
import type { Hasher } from "./passwords/hasher.ts";
import { Passwords } from "./passwords/passwords.ts";
import { Authorizer } from "./require.ts";

function forbidden(
  { inputs, filename = "" }: InternalRequest,
  subject: string,
  source: RefusalSource,
): Refusal {
  return new Refusal(403, `${subject} ${inputs.get(ADDRESS)} for ${toText(filename)}`, [], source);
}

/**
 * Returns whether two internal requests have the same rules. `PhpFpm` acts as a `<FilesMatch>`, so a script's differ
 * from its neighbours'.
 */
function hasSameRules(request: InternalRequest, previous: InternalRequest): boolean {
  const isScript = ({ filename = "" }: InternalRequest): boolean => filename.endsWith(".php");
  if (request.rules.php?.pool && isScript(request) !== isScript(previous)) return false;
  // Apache merges nested `<If>` sections afresh each time, so it never finds such rules to be the same.
  return previous.rules === request.rules && !request.hasNestedIfs;
}

/** Checks the rules that depend on who asks: addresses, `Require` and passwords. */
export class Access {
  private readonly passwords: Passwords;

  constructor(hasher: Hasher) {
    this.passwords = new Passwords(hasher);
  }

  /** Returns a refusal, or undefined if the request is let in. */
  check(request: InternalRequest): Refusal | undefined {
    const { rules, previous, shared, cause, dialect } = request;
    const tooLarge = previous ? undefined : bodyTooLarge(shared.bodySize, rules.limitRequestBody ?? 0);
    if (tooLarge) return tooLarge;
    // As in Apache, the same rules are not checked twice. In 2.4 that lets a closed folder show its own error
    // document.
    const isSettled = dialect.hasAuthorization
      ? previous?.isAdmitted || cause === "error-document"
      : previous?.isAdmitted && previous.method === request.method;
    const isKnown = isSettled && cause !== "include" && previous && hasSameRules(request, previous);
    if (isKnown) request.user = previous.user;
    const refusal = isKnown ? undefined : this.decide(request);
    request.isAdmitted = !refusal;
    return refusal;
  }

  private decide(request: InternalRequest): Refusal | undefined {
    const { rules, method, dialect, inputs } = request;
    const { clients, requirement, requiresTls, authType } = rules;
    if (requiresTls && !inputs.get(IS_TLS))
      return new Refusal(403, "SSLRequireSSL refuses a plain connection", [], {
        module: "ssl",
        at: requiresTls,
      });
    const refusal = checkClientCertificate(request);
    if (refusal) return refusal;
    const userName = certificateUser(request);
    if (userName !== undefined) request.user = userName;

    const deniedAt = clients && refusingLine(clients, request);
    const needsBoth = !(rules.satisfyAny & method);
    const asksNothing = !dialect.hasAuthorization && !((requirement?.methods ?? 0) & method);
    if (deniedAt && (needsBoth || asksNothing))
      return forbidden(request, "order, allow and deny refuse", {
        module: "access_compat",
        at: deniedAt,
        denial: "allow-deny",
      });
    if (!deniedAt && !needsBoth) return undefined;
    if (requirement) return this.authorize(request, requirement, userName);
    if (!authType || !dialect.hasAuthorization) return undefined;
    return new Refusal(500, "AuthType needs a Require line beside it", [], {
      module: "authz_core",
      at: authType.at,
    });
  }

  /** Judges the `Require` lines. It asks for a password only if that could change the decision. */
  private authorize(
    request: InternalRequest,
    requirement: RequireGroup,
    certifiedName: string | undefined,
  ): Refusal | undefined {
    const certified = certifiedName
      ? this.passwords.knownUser(certifiedName, request, requirement.at)
      : undefined;
    const withoutPassword = new Authorizer(request, certified);
    const decision = withoutPassword.decide(requirement);
    if (certified?.failure || decision === "granted") return certified?.failure;
    if (decision !== "no-user")
      return forbidden(request, "Require refuses", {
        module: "authz_core",
        at: withoutPassword.refusedAt ?? requirement.at,
        denial: "require",
      });

    const user = this.passwords.identify(request, requirement.at);
    if (user instanceof Refusal) return user;
    const authorizer = new Authorizer(request, user);
    const isGranted = authorizer.decide(requirement) === "granted";
    if (user.failure || isGranted) return user.failure;
    const source: RefusalSource = {
      module: "authz_core",
      at: authorizer.refusedAt ?? requirement.at,
      denial: "user-not-admitted",
    };
    const reason = `No require line admits ${user.name}`;
    return request.rules.forbidsKnownUsers
      ? new Refusal(403, reason, [], source)
      : challenge(request, reason, source);
  }
}
