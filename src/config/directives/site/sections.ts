import { type Bytes, toBytes } from "../../../base/bytes.ts";
import { joinPath } from "../../../base/paths.ts";
import { EVERY_METHOD, methodBit, UNKNOWN_METHOD } from "../../../http/methods.ts";
import { groupNames } from "../../../lang/pattern/pattern.ts";
import { append } from "../../model/draft.ts";
import { leftBehind, movedPattern } from "../../model/moved-folders.ts";
import type { Section } from "../../model/rules/rules.ts";
import { DirectiveError, quote, Unsupported } from "../../problem.ts";
import { regularExpression } from "../arguments/regex.ts";
import { commaList, headerToken, urlPrefix } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Args,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  presentPath,
  rootedBytes,
  SERVER,
  warn,
} from "../directive.ts";

type Kind = "directory" | "files" | "location" | "proxy";

export function readSection(args: Args, call: Call, kind: Kind, plain: (word: string) => Bytes): Section {
  const { name, children, at } = call.statement;
  const isRegex = args[0] === "~";
  const layer = {};
  const section = { kind, pattern: args[isRegex ? 1 : 0] ?? "", isRegex };
  call.reader.run(children, { ...call, context: kind, layer, section });
  if (call.methods !== EVERY_METHOD)
    throw new DirectiveError(`${name} cannot stand inside <Limit>`, "Put the <Limit> inside it");
  if (call.requireGroup)
    throw new DirectiveError(
      `${name} cannot stand inside a group of Require lines`,
      "Put the group inside it",
    );
  if (/^~["'^\\]/.test(args[0])) {
    throw new DirectiveError(`${quote(args[0])} would be taken for a name`, "Put a space after the ~");
  }
  if (isRegex !== args.length > 1) {
    throw new DirectiveError(
      `${name} takes one pattern, or ~ and a regular expression`,
      "Quote a pattern that holds spaces",
    );
  }
  if (!isRegex) return { at, pattern: plain(args[0]), layer };
  const pattern = regularExpression(args[1]);
  const captures = [...groupNames(pattern)].map(
    ([group, number]) => [`MATCH_${group.toUpperCase()}`, number] as const,
  );
  return { at, pattern, layer, captures: captures.length > 0 ? captures : undefined };
}

/** Returns the arguments of a `<Directory>` or `<Files>`, with the paths in a regular expression moved. */
function withMovedPattern(args: Args, { reader }: Call): Args {
  const [first, pattern, ...more] = args;
  return first === "~" && pattern
    ? [first, movedPattern(pattern, reader.draft.globals.movedFolders), ...more]
    : args;
}

/** Throws for a `<Directory>` that covered a moved folder from above, since its guards would silently be lost. */
function checkStillCovers(written: string, call: Call): void {
  const lost = leftBehind(written, call.reader.draft.globals.movedFolders);
  if (!lost) return;
  throw new Unsupported(
    `This <Directory> covered ${lost.from}, and does not cover ${lost.to}`,
    "Give --moved a folder that holds them both, or correct the path",
  );
}

function addDirectory(written: Args, call: Call): void {
  const args = withMovedPattern(written, call);
  checkStillCovers(args[0], call);
  const folder = (word: string): Bytes =>
    joinPath(word[0] === "*" ? toBytes(word.replace(/\/$/, "")) : rootedBytes(word, call), "/");
  const inside = args[0] === "~" ? call : { ...call, folder: folder(args[0]) };
  append(call.server.lists, "directories", [readSection(args, inside, "directory", folder)]);
}

function addFiles(args: Args, call: Call): void {
  const { folder, section, statement } = call;
  const files = readSection(withMovedPattern(args, call), call, "files", (word) =>
    toBytes(presentPath(word, call)),
  );
  if (section?.kind === "files" || section?.kind === "if") {
    const [outer, fix] =
      section.kind === "if"
        ? ["<If>", "Put the <If> inside it"]
        : ["another", "Move it out, with a pattern that covers both"];
    const message = `Apache never applies a ${statement.name} that stands inside ${outer}, and nor does vhostd`;
    warn(call, "nested-files", message, fix);
    return;
  }
  const within = section?.isRegex ? regularExpression(section.pattern) : folder;
  append(call.layer, "files", [{ ...files, within, isForBaseName: /match>$/i.test(statement.name) }]);
}

function addLocation(args: Args, call: Call): void {
  const prefix = (word: string): Bytes => (word[0] === "*" ? toBytes(word) : urlPrefix(word));
  append(call.server.lists, "locations", [readSection(args, call, "location", prefix)]);
}

/** Declares a section, and its `…Match` form that takes only a regular expression. */
function withMatch(plain: Omit<Directive, "takes" | "inheritance">): Directive[] {
  return [
    { ...plain, takes: [1, 2], inheritance: "merged" },
    {
      ...plain,
      name: plain.name.replace(">", "Match>"),
      syntax: "REGEX",
      takes: ONE,
      inheritance: "merged",
      help: `The same as \`${plain.name.replace(">", " ~ REGEX>")}\`.`,
      apply: ([pattern], call) => plain.apply(["~", pattern], call),
    },
  ];
}

/** Returns the bits of the methods that a line names. */
export function methodSet(words: readonly string[], call: Call): number {
  let set = 0;
  for (const word of commaList(words)) {
    const bit = methodBit(headerToken(word, "a method").toUpperCase());
    if (bit === UNKNOWN_METHOD) {
      const message = `${quote(word)} is not a standard method, so it stands for every method that is not`;
      warn(call, "unknown-method", message, "Check its spelling: GET and POST are the usual ones");
    }
    set |= bit;
  }
  return set;
}

function limit(name: string, help: string, covered: (named: number) => number): Directive {
  return {
    name,
    syntax: "METHOD ...",
    takes: ONE_OR_MORE,
    contexts: ANYWHERE,
    override: "any",
    inheritance: "merged",
    help,
    apply(words, call) {
      const methods = covered(methodSet(words, call)) & call.methods;
      if (methods === 0) throw new DirectiveError(`This ${name} covers no method`);
      call.reader.run(call.statement.children, { ...call, methods });
    },
  };
}

export const sections: DirectiveGroup = {
  title: "Sections",
  directives: [
    ...withMatch({
      name: "<Directory>",
      syntax: "FOLDER|WILDCARD|~ REGEX",
      contexts: SERVER,
      help: "Settings for a folder and everything in it, subfolders included.",
      apply: addDirectory,
    }),
    ...withMatch({
      name: "<Files>",
      syntax: "NAME|WILDCARD|~ REGEX",
      contexts: [...SERVER, "directory", "files"],
      override: "any",
      help: "Settings for the files whose base name matches. Under the 1.2 rules the pattern may also be a path, which starts at the enclosing folder, or else at `/`.",
      apply: addFiles,
    }),
    ...withMatch({
      name: "<Location>",
      syntax: "/PREFIX|WILDCARD|~ REGEX",
      contexts: SERVER,
      help: "Settings for a URL path. A prefix such as `/a` covers `/a/b` too, but a wildcard must match the whole path. They apply after `<Directory>` and `<Files>`.",
      apply: addLocation,
    }),
    limit(
      "<Limit>",
      "Confines `Require`, `order`, `allow` and `deny` to some methods. `GET` covers `HEAD`.",
      (named) => named,
    ),
    limit("<LimitExcept>", "`<Limit>` for every method but these.", (named) => EVERY_METHOD & ~named),
  ],
};
