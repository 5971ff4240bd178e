import { toBytes } from "../../../base/bytes.ts";
import { append } from "../../model/draft.ts";
import { Unsupported } from "../../problem.ts";
import { regularExpression } from "../arguments/regex.ts";
import { keyword, lookUp, urlPrefix } from "../arguments/values.ts";
import {
  type Directive,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  rootedBytes,
  SERVER,
  TWO,
} from "../directive.ts";
import { dialect, setting } from "./settings.ts";
import { virtualRoots } from "./virtual-root.ts";

/** `Alias` or one of its three kin, by its name. */
export function alias(name: string, help: string): Directive {
  const isRegex = name.endsWith("Match");
  return {
    name,
    syntax: isRegex ? "REGEX PATH" : "/PREFIX PATH",
    takes: TWO,
    contexts: SERVER,
    inheritance: "merged",
    help,
    apply([from, path], call) {
      // A pattern's result is the whole file name, so a last slash matters.
      const slash = isRegex && /.\/$/.test(path) ? "/" : "";
      append(call.server.lists, "aliases", [
        {
          at: call.statement.at,
          from: isRegex ? regularExpression(from) : urlPrefix(from),
          folder: rootedBytes(path, call) + slash,
          isScript: name.startsWith("Script"),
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
      },
    },
    ...virtualRoots,
    alias(
      "Alias",
      "Serves a URL prefix from another folder or file. The first match wins, and a vhost's lines come before the main server's.",
    ),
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
      help: "Where `/~user/` is: a folder in the user's home, an absolute folder, or a URL. `*` stands for the user. The first place that exists is used. After `disabled` alone, only the users named by `enabled` have one.",
      apply(words, call) {
        const { settings, lists } = call.server;
        const [first, ...users] = words;
        const isEnabled = /^enabled?$/i.test(first);
        if (!isEnabled && !/^disabled?$/i.test(first)) {
          settings.userDirs = words.map(toBytes);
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
      help: "Whether `/page.html/more` gets `page.html`, rather than 404. By default only a script does.",
    }),
    {
      name: "AllowEncodedSlashes",
      syntax: "On|Off|NoDecode",
      takes: ONE,
      contexts: SERVER,
      default: "Off",
      help: "Whether `%2F` in a path is a slash, gets 404, or stays as it is.",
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
