import { toBytes } from "../../../base/bytes.ts";
import { append } from "../../model/draft.ts";
import { DirectiveError, Unsupported } from "../../problem.ts";
import { stringExpression } from "../arguments/expressions.ts";
import { regularExpression } from "../arguments/regex.ts";
import { keyword, lookUp, onOff, urlPrefix } from "../arguments/values.ts";
import {
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  presentPath,
  rootedBytes,
  SERVER,
  TWO,
} from "../directive.ts";
import { dialect, setting } from "./settings.ts";
import { virtualRoots } from "./virtual-root.ts";

function addLocationAlias(path: string, isScript: boolean, call: Call): void {
  const { section, statement, layer } = call;
  const root = /^(\/|%\{)/.test(path) ? "" : `${rootedBytes(".", call)}/`;
  const prefix = !section || section.isRegex ? undefined : toBytes(section.pattern);
  layer.alias = {
    at: statement.at,
    prefix,
    target: [root, ...stringExpression(presentPath(path, call), call)],
    isScript,
  };
}

/** Declares `Alias`, `AliasMatch`, `ScriptAlias` or `ScriptAliasMatch`. */
export function alias(name: string, help: string): Directive {
  const isRegex = name.endsWith("Match");
  return {
    name,
    syntax: isRegex ? "REGEX PATH" : "[/PREFIX] PATH",
    takes: isRegex ? TWO : [1, 2],
    contexts: isRegex ? SERVER : [...SERVER, "location"],
    inheritance: "merged",
    help,
    apply([from, path], call) {
      const isScript = name.startsWith("Script");
      if (call.context === "location" && path === undefined) return addLocationAlias(from, isScript, call);
      if (call.context === "location" || path === undefined) {
        throw new DirectiveError(
          path === undefined
            ? `${name} lacks an argument`
            : `Inside <Location>, ${name} takes only the file's name`,
          `Write ${name} /PREFIX PATH outside any section, or ${name} PATH inside a <Location>`,
        );
      }
      // The result of a regular expression is the whole file name, so its trailing slash is kept.
      const slash = isRegex && /.\/$/.test(path) ? "/" : "";
      append(call.server.lists, "aliases", [
        {
          at: call.statement.at,
          from: isRegex ? regularExpression(from) : urlPrefix(from),
          folder: rootedBytes(path, call) + slash,
          isScript,
        },
      ]);
    },
  };
}

export const mapping: DirectiveGroup = {
  title: "From URL to file",
  directives: [
    {
      name: "DocumentRoot",
      syntax: "FOLDER",
      takes: ONE,
      contexts: SERVER,
      default: "htdocs",
      help: "The folder that this server's files come from.",
      apply([word], call) {
        call.server.settings.documentRoot = rootedBytes(word, call);
        call.server.settings.documentRootHasSlash = /[^/]\/+$/.test(word);
      },
    },
    ...virtualRoots,
    alias(
      "Alias",
      "Serves a URL prefix from another folder or file. The first match wins, and a vhost's lines come before the main server's. Inside a `<Location>` it takes only PATH, a [string expression](expressions.md), and serves that for every URL of the section.",
    ),
    setting("aliasPreservesPath", onOff, {
      name: "AliasPreservePath",
      syntax: "On|Off",
      override: "any",
      default: "Off",
      help: "With `On`, an `Alias` inside a `<Location>` names a folder, and the rest of the URL's path is added to it.",
    }),
    alias(
      "AliasMatch",
      "`Alias` for the paths that a regular expression matches. PATH is the whole file name, and `$1` in it is the first group.",
    ),
    {
      name: "UserDir",
      syntax: "PLACE ...|disabled [USER ...]|enabled [USER ...]",
      takes: ONE_OR_MORE,
      contexts: SERVER,
      default: "disabled",
      help: "Maps `/~user/` to a folder in the user's home, an absolute folder, or a URL to redirect to. `*` stands for the user's name. The first place that exists is used. After `UserDir disabled` with no names, only the users named by `UserDir enabled` have one.",
      apply(words, call) {
        const { settings, lists } = call.server;
        const [first, ...users] = words;
        const isEnabled = /^enabled?$/i.test(first);
        if (!isEnabled && !/^disabled?$/i.test(first)) {
          settings.userDirs = words.map((word) => toBytes(presentPath(word, call)));
          if (!dialect(call).linesAddUp && !lists.enabledUsers) settings.userDirsAreByName = false;
        } else if (users.length === 0) {
          settings.userDirsAreByName = !isEnabled;
        } else {
          append(lists, isEnabled ? "enabledUsers" : "disabledUsers", users.map(toBytes));
        }
      },
    },
    setting("acceptsPathInfo", (word) => lookUp(word, { On: true, Off: false, Default: undefined }), {
      name: "AcceptPathInfo",
      syntax: "On|Off|Default",
      override: "FileInfo",
      default: "Default",
      help: "Whether `/page.html/more` gets `page.html`, rather than 404. By default only scripts accept such a trailing path.",
    }),
    {
      name: "AllowEncodedSlashes",
      syntax: "On|Off|NoDecode",
      takes: ONE,
      contexts: SERVER,
      default: "Off",
      help: "What `%2F` in a path does: with `On` it is a slash, with `Off` it gets 404, and with `NoDecode` it stays as it is.",
      apply([word], { server }) {
        server.settings.encodedSlashes = keyword(word, ["On", "Off", "NoDecode"]);
      },
    },
    setting("usesCanonicalName", usesCanonicalName, {
      name: "UseCanonicalName",
      syntax: "On|Off",
      default: "On, or Off under the 2.4 rules",
      help: "Whether redirects, `SERVER_NAME` and `VirtualDocumentRoot` use the server's own name and port, rather than the request's.",
    }),
  ],
};

function usesCanonicalName(word: string): boolean {
  const choice = keyword(word, ["On", "Off", "DNS"]);
  if (choice === "DNS")
    throw new Unsupported("vhostd does not look up its own name for each request", "Write On or Off");
  return choice === "On";
}
