import { partsOf, textOf } from "../../../lang/expression/expression.ts";
import type { Provider, RequireGroup, Requirement } from "../../model/rules/access.ts";
import { DirectiveError, quote, Unsupported } from "../../problem.ts";
import { addressPattern, domainPattern } from "../arguments/clients.ts";
import { expression, expressionIfAny } from "../arguments/expressions.ts";
import { commaList, keyword, lookUp } from "../arguments/values.ts";
import { ANYWHERE, type Call, type Directive, type DirectiveGroup, ONE, ONE_OR_MORE } from "../directive.ts";
import { methodSet } from "./sections.ts";

const KINDS = [
  "all",
  "ip",
  "host",
  "local",
  "env",
  "method",
  "user",
  "group",
  "valid-user",
  "ssl",
  "ssl-verify-client",
  "expr",
] as const;
const ELSEWHERE = /^(ldap-.*|db[dm]-.*|file-(owner|group)|forward-dns|claim|shib.*)$/i;

function provider(word: string, words: readonly string[], call: Call): Provider {
  if (ELSEWHERE.test(word))
    throw new Unsupported(`vhostd cannot honour Require ${word}`, `Use Require with ${KINDS.join(", ")}`);
  const kind = keyword(word, KINDS);
  if ((kind === "valid-user" || kind === "local" || kind.startsWith("ssl")) !== (words.length === 0))
    throw new DirectiveError(`require ${kind} takes ${words.length ? "no names" : "at least one name"}`);
  switch (kind) {
    case "all":
      return { kind: "client", patterns: lookUp(words.join(" "), { granted: [{ kind }], denied: [] }) };
    case "ip":
      return { kind: "client", patterns: commaList(words).map(addressPattern) };
    case "host":
      return { kind: "client", patterns: commaList(words).map(domainPattern) };
    case "env":
      return {
        kind: "client",
        patterns: words.map((name) => ({ kind, name: name.toLowerCase(), isSet: true })),
      };
    case "method":
      return { kind, allowed: methodSet(words, call) };
    case "local":
    case "ssl":
    case "ssl-verify-client":
      return { kind };
    case "expr": {
      const condition = expression(words.join(" "), call, "user");
      const wantsUser = partsOf(textOf(condition.expression)).some(
        (part) => part.source === "server" && part.name === "REMOTE_USER",
      );
      return { kind, condition: { ...condition, directive: "Require expr" }, wantsUser };
    }
    default: {
      const quoted = words.map((name) => (name.includes(" ") ? `"${name}"` : name));
      return {
        kind,
        names: words.map((name) => name.normalize()),
        computed: expressionIfAny(quoted.join(" "), call),
      };
    }
  }
}

/**
 * Splits `Require expr ...`, whose expression is the rest of the line. One pair of quotes around all of it is
 * removed.
 */
function splitExpression(line: string): string[] | undefined {
  const [, words, source = ""] = /^((?:not\s+)?expr)\s+(.*)$/is.exec(line) ?? [];
  return words === undefined ? undefined : [...words.split(/\s+/), source.replace(/^"(.*)"$/s, "$1")];
}

function emptyGroup(kind: RequireGroup["kind"], isNegated: boolean, { statement }: Call): RequireGroup {
  return { kind, members: [], methods: 0, isNegated, at: statement.at };
}

function addMember(member: Requirement, call: Call): void {
  if (!call.requireGroup) call.layer.requirement ??= emptyGroup("any-of", false, call);
  const group = (call.requireGroup ?? call.layer.requirement) as RequireGroup;
  group.members.push(member);
  group.methods |= member.methods;
  if (member.isNegated && group.kind === "any-of") {
    throw new DirectiveError(
      `${quote(member.kind.endsWith("-of") ? call.statement.name : "Require not")} can only refuse, so it has no effect here`,
      "Put it in a <RequireAll>, beside a line such as Require all granted",
    );
  }
}

const common = { contexts: ANYWHERE, override: "AuthConfig" } as const;

function group(name: string, kind: RequireGroup["kind"], isNegated: boolean, help: string): Directive {
  return {
    ...common,
    name,
    syntax: "",
    takes: [0, 0],
    help,
    apply(_, call) {
      const { reader, statement } = call;
      const requireGroup = emptyGroup(kind, isNegated, call);
      const problemsBefore = reader.problems.all.length;
      reader.run(statement.children, { ...call, requireGroup });
      const admitsNobody = requireGroup.members.every((member) => member.isNegated);
      // If a line inside the group had an error, that error already explains why the group admits nobody.
      if (admitsNobody && reader.problems.all.length === problemsBefore)
        throw new DirectiveError(
          `${name} has no Require line that could admit anybody`,
          "Add one, such as Require all granted",
        );
      addMember(requireGroup, call);
    },
  };
}

export const requirements: DirectiveGroup = {
  title: "Access control with Require",
  directives: [
    {
      ...common,
      name: "Require",
      syntax: "[not] KIND [VALUE ...]",
      takes: ONE_OR_MORE,
      split: splitExpression,
      help: "Says who may have a resource: `all granted`, `all denied`, `ip NETWORK ...`, `host DOMAIN ...`, `local`, `env NAME ...`, `method METHOD ...`, `ssl` or `expr EXPRESSION`. `valid-user`, `user NAME ...` and `group NAME ...` ask for a password, and their names may hold `%{VARIABLE}`. If a section has several lines, passing one is enough. They replace all the inherited `Require` lines. `Require not` can only refuse, so put it in a `<RequireAll>`.",
      apply(words, call) {
        const isNegated = words[0].toLowerCase() === "not";
        const [kind = "", ...values] = words.slice(Number(isNegated));
        addMember(
          { ...provider(kind, values, call), isNegated, methods: call.methods, at: call.statement.at },
          call,
        );
      },
    },
    group(
      "<RequireAll>",
      "all-of",
      false,
      "Admits a request if at least one of its lines admits it, and none refuses it.",
    ),
    group("<RequireAny>", "any-of", false, "Admits a request that any of its lines admits."),
    group(
      "<RequireNone>",
      "any-of",
      true,
      "Refuses a request that any of its lines admits. It goes in a `<RequireAll>`.",
    ),
    {
      ...common,
      name: "AuthMerging",
      syntax: "Off|And|Or",
      takes: ONE,
      default: "Off",
      help: "How this section's `Require` lines combine with the inherited ones. With `Off` they replace them, with `And` a request must pass both, and with `Or` either.",
      apply([word], { layer }) {
        layer.authMerging = lookUp(word, { Off: undefined, And: "all-of", Or: "any-of" } as const);
        if (!layer.authMerging) layer.requirement ??= undefined;
      },
    },
    {
      ...common,
      name: "SSLRequireSSL",
      syntax: "",
      takes: [0, 0],
      help: "Gives 403 to a request that did not come over TLS, whatever `Satisfy` says.",
      apply(_, { layer, statement }) {
        layer.requiresTls = statement.at;
      },
    },
  ],
};
