// These are the directives of `mod_wsgi`. Those that guard, such as `WSGIAuthUserScript`, are left out, and so are errors.
import { append } from "../../../model/draft.ts";
import type { ApplicationSettings, ProcessOptions, Wsgi } from "../../../model/rules/wsgi.ts";
import { DirectiveError } from "../../../problem.ts";
import { regularExpression } from "../../arguments/regex.ts";
import { integer, keyword, onOff, urlPrefix } from "../../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  MAIN,
  noteNoEffect,
  ONE,
  ONE_OR_MORE,
  rootedBytes,
  rootedPath,
  SERVER,
  TWO_OR_MORE,
} from "../../directive.ts";
import { daemonProcess, folderList, mergeOptions, splitOption, splitWithValues } from "./daemon.ts";
import { globalsOf, INSTALL_ADVICE } from "./globals.ts";

type Described = Pick<Directive, "name" | "syntax" | "help"> & Partial<Directive>;

/** Declares a directive that may stand in any section. */
function perDirectory(read: (word: string) => Wsgi, described: Described): Directive {
  return {
    takes: ONE,
    contexts: ANYWHERE,
    ...described,
    apply([word], { layer }) {
      layer.wsgi = { ...layer.wsgi, ...read(word) };
    },
  };
}

/** Declares a directive of the main server that sets up Python itself. */
function pythonSetting(read: (word: string, call: Call) => ProcessOptions, described: Described): Directive {
  return {
    takes: ONE,
    contexts: MAIN,
    ...described,
    apply([word], call) {
      const { options } = globalsOf(call);
      Object.assign(options, mergeOptions(options, read(word, call)));
    },
  };
}

function readSettings(words: readonly string[]): ApplicationSettings {
  const settings: ApplicationSettings = {};
  for (const word of words) {
    const names = ["process-group", "application-group", "callable-object", "pass-authorization"] as const;
    const [name, value] = splitOption(word, names);
    if (name === "process-group") settings.processGroup = value;
    else if (name === "application-group") settings.applicationGroup = value;
    else if (name === "callable-object") settings.callable = value;
    else settings.passesAuthorization = onOff(value);
  }
  return settings;
}

/** Has a script loaded at the start if its line names both its groups, and returns whether it does. */
function preload(
  script: string,
  { processGroup, applicationGroup }: ApplicationSettings,
  call: Call,
): boolean {
  if (processGroup === undefined || applicationGroup === undefined) return false;
  globalsOf(call).preloads.push({ script: rootedBytes(script, call), processGroup, applicationGroup });
  return true;
}

function scriptAlias(name: string, help: string): Directive {
  const isRegex = name.endsWith("Match");
  return {
    name,
    syntax: `${isRegex ? "REGEX" : "/PREFIX"} SCRIPT [OPTION=VALUE ...]`,
    takes: TWO_OR_MORE,
    contexts: SERVER,
    inheritance: "merged",
    help,
    split: splitWithValues,
    apply([written, script, ...words], call) {
      const from = isRegex ? regularExpression(written) : urlPrefix(written);
      const wsgi = readSettings(words);
      if (!globalsOf(call).uwsgi) throw new DirectiveError(`${name} needs uWSGI`, INSTALL_ADVICE);
      // The result of a regular expression is the whole file name, so its trailing slash is kept.
      const folder = rootedBytes(script, call) + (isRegex && script.endsWith("/") ? "/" : "");
      call.layer.wsgi ??= {};
      append(call.layer.wsgi, "aliases", [{ at: call.statement.at, from, folder, isScript: false, wsgi }]);
      if (!isRegex) preload(script, wsgi, call);
    },
  };
}

/** These directives only tune `mod_wsgi` itself. */
const WITHOUT_EFFECT =
  `SocketPrefix SocketRotation AcceptMutex LazyInitialization VerboseDebugging DestroyInterpreter
  RestrictStdin RestrictStdout RestrictSignal CaseSensitivity ServerMetrics EnableSendfile IgnoreActivity`
    .split(/\s+/)
    .map(
      (name): Directive => ({
        name: `WSGI${name}`,
        syntax: "VALUE",
        takes: ONE,
        contexts: ANYWHERE,
        override: "FileInfo",
        help: "Has no effect.",
        apply: (_, call) => noteNoEffect(call),
      }),
    );

export const wsgi: DirectiveGroup = {
  title: "Python",
  directives: [
    scriptAlias(
      "WSGIScriptAlias",
      "Gives a URL prefix to a [Python application](python.md), or to a folder of them. Every `Alias` comes first. The options are `process-group`, `application-group`, `callable-object` and `pass-authorization`.",
    ),
    scriptAlias(
      "WSGIScriptAliasMatch",
      "`WSGIScriptAlias` for the paths that a regular expression matches. `$1` in SCRIPT is the first group, and what follows the match is the path info.",
    ),
    daemonProcess,
    perDirectory((processGroup) => ({ processGroup }), {
      name: "WSGIProcessGroup",
      syntax: "NAME|%{GLOBAL}|%{ENV:VARIABLE}",
      default: "%{GLOBAL}",
      help: "The `WSGIDaemonProcess` whose settings the applications here run with. It must be the main server's, or that of a vhost with the same `ServerName`. `%{GLOBAL}` is none.",
    }),
    {
      name: "WSGIRestrictProcess",
      syntax: "NAME ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      help: "The only process groups that may be chosen here. Any other gives 500.",
      apply(permittedGroups, { layer }) {
        layer.wsgi = { ...layer.wsgi, permittedGroups };
      },
    },
    {
      name: "WSGIRestrictEmbedded",
      syntax: "On|Off",
      takes: ONE,
      contexts: MAIN,
      default: "Off",
      help: "With `On`, an application that has no `WSGIDaemonProcess` gives 500.",
      apply([word], call) {
        globalsOf(call).requiresDaemon = onOff(word) ? call.statement.at : undefined;
      },
    },
    perDirectory((applicationGroup) => ({ applicationGroup }), {
      name: "WSGIApplicationGroup",
      syntax: "NAME|%{GLOBAL}|%{SERVER}|%{RESOURCE}|%{ENV:VARIABLE}",
      default: "%{RESOURCE}",
      help: "With a name or `%{GLOBAL}`, the servers that run one script share its processes. Two scripts never do.",
    }),
    perDirectory((callable) => ({ callable }), {
      name: "WSGICallableObject",
      syntax: "NAME|%{ENV:VARIABLE}",
      override: "FileInfo",
      default: "application",
      help: "The name of the application in its script.",
    }),
    perDirectory((word) => ({ passesAuthorization: onOff(word) }), {
      name: "WSGIPassAuthorization",
      syntax: "On|Off",
      override: "FileInfo",
      default: "Off",
      help: "Whether the application gets the `Authorization` header.",
    }),
    perDirectory((word) => ({ reloadsScript: onOff(word) }), {
      name: "WSGIScriptReloading",
      syntax: "On|Off",
      override: "FileInfo",
      default: "On",
      help: "Whether the application is started anew when its script changes or is touched.",
    }),
    perDirectory((word) => ({ overridesErrors: onOff(word) }), {
      name: "WSGIErrorOverride",
      syntax: "On|Off",
      override: "FileInfo",
      default: "Off",
      help: "Whether the server's error documents replace those of an application that has a `WSGIDaemonProcess`.",
    }),
    perDirectory((word) => ({ takesChunks: onOff(word) }), {
      name: "WSGIChunkedRequest",
      syntax: "On|Off",
      override: "FileInfo",
      default: "Off",
      help: "Whether a request with a chunked body is taken, rather than given 411. The body is stored first, so the application gets its length.",
    }),
    perDirectory((word) => ({ mapsHeadToGet: keyword(word, ["On", "Off", "Auto"]) === "On" }), {
      name: "WSGIMapHEADToGET",
      syntax: "On|Off|Auto",
      override: "FileInfo",
      default: "Auto",
      help: "With `On`, the application sees `HEAD` as `GET`. `Auto` is the same as `Off`.",
    }),
    {
      name: "WSGIImportScript",
      syntax: "SCRIPT process-group=NAME application-group=NAME",
      takes: [3, 3],
      contexts: SERVER,
      inheritance: "merged",
      help: "Loads a script as soon as an application of these groups starts.",
      split: splitWithValues,
      apply([script, ...words], call) {
        if (!preload(script, readSettings(words), call))
          throw new DirectiveError(
            "WSGIImportScript lacks a group",
            "Write process-group= and application-group=",
          );
      },
    },
    pythonSetting((word, call) => ({ pythonHome: rootedPath(word, call) }), {
      name: "WSGIPythonHome",
      syntax: "FOLDER",
      help: "The virtual environment of every application whose process group has no `python-home`.",
    }),
    pythonSetting((word, call) => ({ pythonPath: folderList(word, call) }), {
      name: "WSGIPythonPath",
      syntax: "FOLDER[:FOLDER...]",
      help: "The folders that are searched first for modules, by the applications that have no `WSGIDaemonProcess`.",
    }),
    pythonSetting((word) => ({ env: { PYTHON_EGG_CACHE: word } }), {
      name: "WSGIPythonEggs",
      syntax: "FOLDER",
      help: "Sets `PYTHON_EGG_CACHE`.",
    }),
    pythonSetting((word) => ({ env: { PYTHONOPTIMIZE: `${integer(word, 0, 2)}` } }), {
      name: "WSGIPythonOptimize",
      syntax: "0|1|2",
      default: "0",
      help: "Sets `PYTHONOPTIMIZE`.",
    }),
    pythonSetting((word) => ({ env: { PYTHONWARNINGS: word } }), {
      name: "WSGIPythonWarnings",
      syntax: "FILTER",
      help: "Sets `PYTHONWARNINGS`.",
    }),
    pythonSetting(
      (word) => ({ env: { PYTHONHASHSEED: word === "random" ? word : `${integer(word, 0, 2 ** 32 - 1)}` } }),
      { name: "WSGIPythonHashSeed", syntax: "NUMBER|random", help: "Sets `PYTHONHASHSEED`." },
    ),
    pythonSetting((word) => ({ env: { PYTHONDONTWRITEBYTECODE: onOff(word) ? "1" : "" } }), {
      name: "WSGIDontWriteBytecode",
      syntax: "On|Off",
      default: "Off",
      help: "Whether Python is kept from writing `__pycache__` folders.",
    }),
    ...WITHOUT_EFFECT,
  ],
};
