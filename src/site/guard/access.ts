import { toText } from "../../base/bytes.ts";
import type { RequireGroup } from "../../config/model/rules/access.ts";
import { ADDRESS, IS_TLS } from "../request/inputs.ts";
import { bodyTooLarge, Refusal, type Source } from "../request/refusal.ts";
import type { Round } from "../request/round.ts";
import { handlerOf, isProxyHandler } from "../rules/handler.ts";
import { refusingLine } from "./allow-deny.ts";
import type { Hasher } from "./passwords/hasher.ts";
import { challenge, Passwords } from "./passwords/passwords.ts";
import { Authorizer } from "./require.ts";

function forbidden({ inputs, filename = "" }: Round, subject: string, source: Source): Refusal {
  return new Refusal(403, `${subject} ${inputs.get(ADDRESS)} for ${toText(filename)}`, [], source);
}

function mayHaveBackend(round: Round): boolean {
  return Boolean(round.proxy ?? round.rules.php?.pool) || isProxyHandler(handlerOf(round));
}

/** `PhpFpm` stands for a `<FilesMatch>`, which would give a script other rules than its neighbours have. */
function hasSameRules(round: Round, previous: Round): boolean {
  const isScript = ({ filename = "" }: Round): boolean => filename.endsWith(".php");
  if (round.rules.php?.pool && isScript(round) !== isScript(previous)) return false;
  // Apache merges nested `<If>` sections afresh each time, so to it those are never the same.
  return previous.rules === round.rules && !round.hasNestedIfs;
}

/** The rules that depend on who asks. */
export class Access {
  private readonly passwords: Passwords;

  constructor(hasher: Hasher) {
    this.passwords = new Passwords(hasher);
  }

  /** Undefined lets the request in. */
  check(round: Round): Refusal | undefined {
    const { rules, previous, shared, cause, dialect } = round;
    const limit = rules.limitRequestBody ?? shared.defaultBodyLimit;
    const tooLarge = previous ? undefined : bodyTooLarge(shared.bodySize, limit);
    // A back end would take more than a file does, so a client that lacks a password is told that instead.
    if (tooLarge && (rules.limitRequestBody !== undefined || !mayHaveBackend(round))) return tooLarge;
    // As in Apache, the same rules are not asked twice. In 2.4 that shows a closed folder's error document.
    const isSettled = dialect.hasAuthorization
      ? previous?.isAdmitted || cause === "error-document"
      : previous?.isAdmitted && previous.method === round.method;
    const isKnown = isSettled && previous && hasSameRules(round, previous);
    if (isKnown) round.user = previous.user;
    const refusal = isKnown ? undefined : this.decide(round);
    round.isAdmitted = !refusal;
    return refusal ?? tooLarge;
  }

  private decide(round: Round): Refusal | undefined {
    const { rules, method, dialect, inputs } = round;
    const { clients, requirement, requiresTls, authType } = rules;
    if (requiresTls && !inputs.get(IS_TLS))
      return new Refusal(403, "SSLRequireSSL refuses a plain connection", [], {
        module: "ssl",
        at: requiresTls,
      });

    const deniedAt = clients && refusingLine(clients, round);
    const needsBoth = !(rules.satisfyAny & method);
    const asksNothing = !dialect.hasAuthorization && !((requirement?.methods ?? 0) & method);
    if (deniedAt && (needsBoth || asksNothing))
      return forbidden(round, "order, allow and deny refuse", {
        module: "access_compat",
        at: deniedAt,
        denial: "allow-deny",
      });
    if (!deniedAt && !needsBoth) return undefined;
    if (requirement) return this.authorize(round, requirement);
    if (!authType || !dialect.hasAuthorization) return undefined;
    return new Refusal(500, "AuthType needs a Require line beside it", [], {
      module: "authz_core",
      at: authType,
    });
  }

  /** A password is asked for only if it could change the decision. */
  private authorize(round: Round, requirement: RequireGroup): Refusal | undefined {
    const anonymous = new Authorizer(round, undefined);
    const decision = anonymous.decide(requirement);
    if (decision === "granted") return undefined;
    if (decision !== "no-user")
      return forbidden(round, "Require refuses", {
        module: "authz_core",
        at: anonymous.refusedAt ?? requirement.at,
        denial: "require",
      });

    const user = this.passwords.identify(round, requirement.at);
    if (user instanceof Refusal) return user;
    const authorizer = new Authorizer(round, user);
    const isGranted = authorizer.decide(requirement) === "granted";
    if (user.failure || isGranted) return user.failure;
    const source: Source = {
      module: "authz_core",
      at: authorizer.refusedAt ?? requirement.at,
      denial: "user-not-admitted",
    };
    const reason = `No require line admits ${user.name}`;
    return round.rules.forbidsKnownUsers
      ? new Refusal(403, reason, [], source)
      : challenge(round, reason, source);
  }
}
