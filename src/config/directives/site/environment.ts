import { toBytes } from "../../../base/bytes.ts";
import { withEntry } from "../../../base/collections.ts";
import type { ServerVariable, Variable } from "../../../lang/expression/variables.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import { append } from "../../model/draft.ts";
import type { Assignment, EnvRule } from "../../model/rules/environment.ts";
import { expression } from "../arguments/expressions.ts";
import { regularExpression } from "../arguments/regex.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE_OR_MORE,
  SERVER,
  TWO_OR_MORE,
} from "../directive.ts";
import { mayAssign } from "./php/variables.ts";
import { dialect } from "./settings.ts";

const ATTRIBUTES: ReadonlyMap<string, ServerVariable> = new Map([
  ["remote_addr", "REMOTE_ADDR"],
  ["remote_host", "REMOTE_HOST"],
  ["request_method", "REQUEST_METHOD"],
  ["request_protocol", "SERVER_PROTOCOL"],
  ["request_uri", "REQUEST_URI"],
  ["server_addr", "SERVER_ADDR"],
] as const);

function subjectOf(word: string): Variable | Pattern {
  const name = ATTRIBUTES.get(word.toLowerCase());
  if (name) return { source: "server", name };
  return /^[\w-]+$/.test(word)
    ? { source: "request", name: word.toLowerCase() }
    : regularExpression(word, true);
}

function assignment(word: string, hasGroups: boolean): Assignment {
  const [, not, name = "", value = "1"] = /^(!?)([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  return [name, not ? undefined : toBytes(hasGroups ? value : value.replace(/[$\\]/g, "\\$&"))];
}

function addRule(test: EnvRule["test"], words: readonly string[], hasGroups: boolean, call: Call): void {
  const assignments = words
    .map((word) => assignment(word, hasGroups))
    .filter(([name]) => mayAssign(name, call));
  append(SERVER.includes(call.context) ? call.server.lists : call.layer, "envRules", [{ test, assignments }]);
}

const common = { contexts: ANYWHERE, override: "FileInfo", inheritance: "merged" } as const;

function setEnvIf(name: string, help: string): Directive {
  const ignoresCase = name.endsWith("NoCase");
  return {
    ...common,
    name,
    syntax: "ATTRIBUTE REGEX [!]NAME[=VALUE] ...",
    takes: [3, Number.POSITIVE_INFINITY],
    help,
    apply([attribute, source, ...words], call) {
      const pattern = regularExpression(source, ignoresCase);
      addRule({ subject: subjectOf(attribute), pattern, needsSubject: false }, words, true, call);
    },
  };
}

function browserMatch(name: string, help: string): Directive {
  return {
    ...common,
    name,
    syntax: "REGEX [!]NAME[=VALUE] ...",
    takes: TWO_OR_MORE,
    help,
    apply([source, ...words], call) {
      const { hasSetEnvIf } = dialect(call);
      const pattern = regularExpression(source, name.endsWith("NoCase"));
      addRule(
        { subject: subjectOf("User-Agent"), pattern, needsSubject: !hasSetEnvIf },
        words,
        hasSetEnvIf,
        call,
      );
    },
  };
}

export const variables: DirectiveGroup = {
  title: "Variables",
  directives: [
    setEnvIf(
      "SetEnvIf",
      "Sets variables when an attribute matches, for access rules, rewriting, `Header` and the logs. ATTRIBUTE is a header, a regular expression for headers' names, a variable, `Remote_Addr`, `Remote_Host`, `Server_Addr`, `Request_Method`, `Request_Protocol` or `Request_URI`. `$1` in a value is the first group. `nokeepalive` closes the connection, and `force-no-vary` removes `Vary`.",
    ),
    setEnvIf("SetEnvIfNoCase", "`SetEnvIf` without regard to case."),
    {
      ...common,
      name: "SetEnvIfExpr",
      syntax: "EXPRESSION [!]NAME[=VALUE] ...",
      takes: TWO_OR_MORE,
      help: "Sets variables when an expression is true.",
      apply([source, ...words], call) {
        addRule(expression(source, call, "request"), words, true, call);
      },
    },
    browserMatch("BrowserMatch", "`SetEnvIf` for `User-Agent`."),
    browserMatch("BrowserMatchNoCase", "`BrowserMatch` without regard to case."),
    {
      ...common,
      name: "SetEnv",
      syntax: "NAME [VALUE]",
      takes: [1, 2],
      help: "Sets a variable for scripts, `Header`, compression and the logs. As in Apache, access rules and rewriting run earlier and do not see it: use `SetEnvIf` for those.",
      apply([name, value = ""], call) {
        const { layer } = call;
        if (mayAssign(name, call))
          layer.env = withEntry(layer.env, name.toLowerCase(), [name, toBytes(value)]);
      },
    },
    {
      ...common,
      name: "UnsetEnv",
      syntax: "NAME ...",
      takes: ONE_OR_MORE,
      help: "Undoes `SetEnv` or `PassEnv`.",
      apply(names, call) {
        const { layer } = call;
        for (const name of names.filter((each) => mayAssign(each, call)))
          layer.env = withEntry(layer.env, name.toLowerCase(), undefined);
      },
    },
    {
      ...common,
      name: "PassEnv",
      override: undefined,
      syntax: "NAME ...",
      takes: ONE_OR_MORE,
      help: "Like `SetEnv`, with the value from the server's own environment.",
      apply(names, { layer, reader }) {
        for (const name of names) {
          const value = reader.env?.[name];
          if (typeof value === "string")
            layer.env = withEntry(layer.env, name.toLowerCase(), [name, toBytes(value)]);
        }
      },
    },
  ],
};
