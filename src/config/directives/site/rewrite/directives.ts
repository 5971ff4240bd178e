import { statSync } from "node:fs";
import { type Bytes, fsPath, toBytes } from "../../../../base/bytes.ts";
import { obtain } from "../../../../base/collections.ts";
import { MIB } from "../../../../base/files.ts";
import { joinPath } from "../../../../base/paths.ts";
import { fixedCondition } from "../../../../lang/expression/condition.ts";
import {
  MAX_MAP_SIZE,
  type RewriteCondition,
  type RewriteMap,
  RewriteOption,
  type Rewriting,
} from "../../../../lang/rewrite/rule.ts";
import { DirectiveError, quote, Unsupported } from "../../../problem.ts";
import { keyword, lookUp, onOff, urlPrefix } from "../../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  rootedBytes,
  SERVER,
  warn,
} from "../../directive.ts";
import { readCondition, readRule, splitLine } from "./lines.ts";

function directoryOf({ section, folder }: Call): Bytes | undefined {
  if (!section || (section.kind === "directory" && !section.isRegex)) return folder;
  return joinPath(toBytes(section.pattern), "/");
}

function blank(directory: Bytes | undefined): Rewriting {
  return { directory, isOn: undefined, options: undefined, base: undefined, rules: [], maps: new Map() };
}

function rewritingOf(call: Call): Rewriting {
  // In Apache a line in any of a vhost's sections is enough to let it inherit the main server's rules.
  call.server.layer.rewriting ??= blank(undefined);
  call.layer.rewriting ??= blank(directoryOf(call));
  return call.layer.rewriting;
}

/** Holds the `RewriteCond` lines that have been read since the last `RewriteRule`. */
const waiting = new WeakMap<Rewriting, RewriteCondition[]>();

function addCondition(condition: RewriteCondition, call: Call): void {
  obtain(waiting, rewritingOf(call), () => []).push(condition);
}

/** Returns a false condition to replace one that was skipped, so that its rule never applies unconditionally. */
function neverTrue({ statement: { at, rest } }: Call): RewriteCondition {
  const test = fixedCondition(false, "RewriteCond", at);
  return {
    at,
    text: rest.trim(),
    subject: [],
    test,
    isNegated: false,
    ignoresCase: false,
    orNext: false,
    varies: false,
  };
}

const NO_CONDITIONS: readonly RewriteCondition[] = [];

function takeConditions(call: Call): readonly RewriteCondition[] {
  const conditions = waiting.get(rewritingOf(call));
  return conditions?.length ? conditions.splice(0) : NO_CONDITIONS;
}

function readMap(word: string, call: Call): RewriteMap {
  const [, kind = "txt", source = word] = /^(\w+)(?:=\w+)?:(.*)$/s.exec(word) ?? [];
  if (/^(dbm|prg|dbd|fastdbd)$/i.test(kind))
    throw new Unsupported(
      `vhostd does not support ${kind} maps`,
      "Use a txt map, which is read into memory and is as fast",
    );
  const known = keyword(kind, ["txt", "rnd", "int"]);
  if (known === "int")
    return { kind: "int", name: keyword(source, ["toupper", "tolower", "escape", "unescape"]) };
  const file = rootedBytes(source, call);
  if (sizeOf(file) < 0)
    call.reader.problems.cannotServe(
      call.statement.at,
      `There is no map file ${quote(source)}`,
      "Make it, or fix the path",
    );
  if (sizeOf(file) > MAX_MAP_SIZE) {
    const message = `The map ${quote(source)} is larger than ${MAX_MAP_SIZE / MIB} MiB, so a request that needs it gets 500`;
    warn(
      call,
      "rewrite-map-size",
      message,
      "Split it, and look in the next part as the default: ${one:$1|${two:$1}}",
    );
  }
  return { kind: known, file };
}

/** Returns a file's size, or -1 if there is no such file. */
function sizeOf(path: Bytes): number {
  try {
    const stats = statSync(fsPath(path));
    return stats.isFile() ? stats.size : -1;
  } catch {
    return -1;
  }
}

/** These `RewriteOptions` are accepted and ignored: they change nothing in vhostd, or Apache has dropped them. */
const OTHER_OPTIONS = /^(MaxRedirects=\d+|AllowAnyURI|LegacyPrefixDocRoot|LongURLOptimization)$/i;

const common = { contexts: ANYWHERE, override: "FileInfo", inheritance: "none" } as const;
const line = { ...common, takes: [2, 3], split: splitLine } as const;

export const rewriting: DirectiveGroup = {
  title: "Rewriting",
  directives: [
    {
      ...common,
      name: "RewriteEngine",
      syntax: "On|Off",
      takes: ONE,
      default: "Off",
      help: "Whether the `RewriteRule` lines of this server or folder run.",
      apply([word], call) {
        rewritingOf(call).isOn = onOff(word);
      },
    },
    {
      ...line,
      name: "RewriteRule",
      syntax: "[!]REGEX SUBSTITUTION|- [FLAGS]",
      help: "Changes a URL that matches. In a server the pattern sees the whole path; in a folder, the path from there, with no first slash. The substitution may hold `$1` from the pattern, `%1` from the last condition, `%{VARIABLE}` and `${MAP:KEY|DEFAULT}`. The flags are `B`, `BCTLS`, `BNE`, `BNP`, `C`, `CO`, `DPI`, `E`, `END`, `F`, `G`, `H`, `L`, `N`, `NC`, `NE`, `NS`, `P`, `PT`, `QSA`, `QSD`, `QSL`, `R`, `S`, `T` and `UnsafePrefixStat`. `H` takes `proxy:URL` or one of PHP's handlers; with any other, a request that reaches it gets 403.",
      apply(words, call) {
        rewritingOf(call).rules.push(readRule(words, takeConditions(call), call));
      },
      onSkip: takeConditions,
    },
    {
      ...line,
      name: "RewriteCond",
      syntax: "TEXT [!]TEST [FLAGS]",
      help: "A condition for the next `RewriteRule`. TEST is a regular expression; `=`, `<`, `>`, `<=` or `>=` and a string; `-eq`, `-ne`, `-lt`, `-le`, `-gt` or `-ge` and a number; `-f`, `-d`, `-s`, `-l` or `-x` for a file; or `-F` or `-U` for a file or a URL that this client may have. The flags are `NC`, `OR` and `NV`. With `expr` for TEXT, TEST is an expression.",
      apply: (words, call) => addCondition(readCondition(words, call), call),
      onSkip: (call) => addCondition(neverTrue(call), call),
    },
    {
      ...common,
      name: "RewriteBase",
      syntax: "/PATH",
      takes: ONE,
      contexts: ["directory", "files", "location"],
      help: "The URL of this folder, which is put before a relative substitution.",
      apply([word], call) {
        rewritingOf(call).base = urlPrefix(word);
      },
    },
    {
      ...common,
      name: "RewriteOptions",
      syntax: "OPTION ...",
      takes: ONE_OR_MORE,
      help: "`Inherit` runs the rules of the parent folder, or of the main server, after this section's, and `InheritBefore` runs them first. In a parent, `InheritDown` and `InheritDownBefore` do the same for every child that lacks `IgnoreInherit`. `AllowNoSlash`, `MergeBase` and `IgnoreContextInfo` work as in Apache. `UnsafePrefixStat` gives every rule that flag.",
      apply(words, call) {
        const own = rewritingOf(call);
        const bits = words.map((word) => (OTHER_OPTIONS.test(word) ? 0 : lookUp(word, RewriteOption)));
        own.options = bits.reduce((set: number, bit) => set | bit, own.options ?? 0);
      },
    },
    {
      name: "RewriteMap",
      syntax: "NAME txt:FILE|rnd:FILE|int:FUNCTION",
      takes: [2, 3],
      contexts: SERVER,
      inheritance: "none",
      help: "Defines a table for `${NAME:KEY}`. Each line of FILE has a key and a value, separated by spaces. The file may have up to 64 MiB, and is read again when it changes. With `rnd`, a value is a list such as `a|b|c`, and each lookup takes one item at random. FUNCTION is `toupper`, `tolower`, `escape` or `unescape`.",
      apply([name, source, extra], call) {
        const map = readMap(source, call);
        if (extra)
          throw new DirectiveError(
            "RewriteMap has too many arguments",
            "Put quotes around a path that holds spaces",
          );
        rewritingOf(call).maps.set(name, map);
      },
    },
  ],
};
