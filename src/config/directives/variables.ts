import { type Bytes, toBytes } from "../../base/bytes.ts";
import { withEntry } from "../../base/collections.ts";
import { append } from "../model/draft.ts";
import {
  ANYWHERE,
  type Directive,
  type DirectiveGroup,
  ONE_OR_MORE,
  SERVER,
  TWO_OR_MORE,
} from "./directive.ts";
import { regularExpression } from "./regex.ts";

function assignment(word: string): [string, Bytes | undefined] {
  const [, not, name = "", value = "1"] = /^(!?)([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  return [name.toLowerCase(), not ? undefined : toBytes(value)];
}

function browserMatch(name: string, ignoresCase: boolean, help: string): Directive {
  return {
    name,
    syntax: "REGEX [!]NAME[=VALUE] ...",
    takes: TWO_OR_MORE,
    contexts: SERVER,
    inheritance: "merged",
    help,
    apply([source, ...words], { server }) {
      const match = {
        pattern: regularExpression(source, ignoresCase),
        variables: words.map(assignment),
      };
      append(server.lists, "browserMatches", [match]);
    },
  };
}

const common = { contexts: ANYWHERE, inheritance: "merged" } as const;

export const variables: DirectiveGroup = {
  title: "Variables",
  directives: [
    browserMatch(
      "BrowserMatch",
      false,
      "Sets variables when `User-Agent` matches, for `allow`, `deny` and the logs. `nokeepalive` closes the connection; no other name is special.",
    ),
    browserMatch("BrowserMatchNoCase", true, "`BrowserMatch` without regard to case."),
    {
      ...common,
      name: "SetEnv",
      syntax: "NAME [VALUE]",
      takes: [1, 2],
      help: "Sets a variable for the logs. As in Apache, `allow` and `deny` do not see it.",
      apply([name, value = ""], { layer }) {
        layer.env = withEntry(layer.env, name.toLowerCase(), toBytes(value));
      },
    },
    {
      ...common,
      name: "UnsetEnv",
      syntax: "NAME ...",
      takes: ONE_OR_MORE,
      help: "Undoes `SetEnv` or `PassEnv`.",
      apply(names, { layer }) {
        for (const name of names) layer.env = withEntry(layer.env, name.toLowerCase(), undefined);
      },
    },
    {
      ...common,
      name: "PassEnv",
      syntax: "NAME ...",
      takes: ONE_OR_MORE,
      help: "Like `SetEnv`, with the value from the server's own environment.",
      apply(names, { layer, reader }) {
        for (const name of names) {
          const value = reader.env?.[name];
          if (typeof value === "string") layer.env = withEntry(layer.env, name.toLowerCase(), toBytes(value));
        }
      },
    },
  ],
};
