import { toBytes } from "../../../base/bytes.ts";
import {
  EVERY_OPTION,
  EVERY_OVERRIDE,
  Option,
  Override,
  WITHHELD_OPTIONS_SHIFT,
} from "../../model/rules/permissions.ts";
import type { Layer } from "../../model/rules/rules.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { commaList, lookUp } from "../arguments/values.ts";
import { ANYWHERE, type Call, type DirectiveGroup, ONE_OR_MORE, SERVER, warn } from "../directive.ts";
import { askForPrograms } from "./programs.ts";
import { dialect } from "./settings.ts";

const OPTIONS = {
  All: Option.all,
  None: 0,
  Indexes: Option.indexes,
  FollowSymLinks: Option.followSymLinks,
  SymLinksIfOwnerMatch: Option.symLinksIfOwnerMatch,
  ExecCGI: Option.execCgi,
  Includes: Option.includes | Option.includesExec,
  IncludesNOEXEC: Option.includes,
  RunScripts: Option.execCgi | Option.multiViews,
  MultiViews: Option.multiViews,
};

const OVERRIDES = { All: EVERY_OVERRIDE, None: 0, ...Override };

function optionBits(word: string, call: Call): number {
  const bits = lookUp(word.replace(/^[+-]/, ""), OPTIONS);
  if (/^\+?(execcgi|includes|runscripts)/i.test(word)) askForPrograms(call);
  const withheld = bits & ((call.overrides ?? 0) >> WITHHELD_OPTIONS_SHIFT);
  // Earlier builds took `Includes` for `IncludesNOEXEC`, so where only that is allowed, it still means that.
  if (withheld === Option.includesExec) return bits & ~withheld;
  if (withheld)
    throw new DirectiveError(
      `The option ${word} is not allowed here`,
      "Add it to AllowOverride Options=, or remove it",
    );
  return bits;
}

/** Adds and removes options as Apache 2.4 does, where a later word overrules an earlier one. */
function changeInOrder(layer: Layer, added: number, removed: number): void {
  layer.optionsAdded = ((layer.optionsAdded ?? 0) | added) & ~removed;
  layer.optionsRemoved = ((layer.optionsRemoved ?? 0) | removed) & ~added;
}

/**
 * Records `+` and `-` options as Apache 1.2 does. It applies them to the inherited options, and the main server
 * inherits none.
 */
function changeAtMerge(call: Call, added: number, removed: number, word: string): void {
  const { layer } = call;
  layer.optionsRemoved = (layer.optionsRemoved ?? 0) | removed;
  if (call.context !== "main") {
    layer.optionsAdded = (layer.optionsAdded ?? 0) | added;
  } else if (added & ~(layer.options ?? Option.all)) {
    const message = `Outside any section or vhost, ${word} has no effect, as in Apache 1.2`;
    warn(
      call,
      "options-ignored",
      message,
      "List the options without + signs, or move the line into a <Directory>",
    );
  }
}

function setOptions(words: readonly string[], call: Call): void {
  const { layer } = call;
  const { linesAddUp } = dialect(call);
  layer.optionsAt = call.statement.at;
  const options = commaList(words).map((word) => ({ word, bits: optionBits(word, call) }));
  const plain = options.filter(({ word }) => !/^[+-]/.test(word));
  if (plain.length > 0) layer.options = plain.reduce((set, { bits }) => set | bits, 0);
  // In Apache 1.2, `IncludesNOEXEC` forbids `exec` whatever stands beside it.
  if (layer.options && !linesAddUp && plain.some(({ word }) => /noexec$/i.test(word)))
    layer.options &= ~Option.includesExec;
  if (plain.length > 0 && linesAddUp) layer.optionsAdded = layer.optionsRemoved = 0;
  for (const { word, bits } of options) {
    const [added, removed] = [word.startsWith("+") ? bits : 0, word.startsWith("-") ? bits : 0];
    if (!linesAddUp && /^\+includesnoexec$/i.test(word)) changeAtMerge(call, 0, Option.includesExec, word);
    if (linesAddUp) changeInOrder(layer, added, removed);
    else changeAtMerge(call, added, removed, word);
  }
}

function withOverride(set: number, word: string, call: Call): number {
  const [, name = "", list] = /^([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  if (/^nonfatal$/i.test(name)) {
    const message = "vhostd ignores no rule, so a .htaccess with a line that it cannot use still gets 500";
    warn(call, "nonfatal", message, "Remove Nonfatal, and such lines");
    return set;
  }
  if (list !== undefined && /^options$/i.test(name)) {
    const allowed = commaList([list]).reduce((bits, option) => bits | lookUp(option, OPTIONS), 0);
    return set | Override.Options | ((EVERY_OPTION & ~allowed) << WITHHELD_OPTIONS_SHIFT);
  }
  const bits = lookUp(word, OVERRIDES);
  return bits === 0 ? 0 : set | bits;
}

/**
 * Returns whether this section applies before `.htaccess` files are read, and warns if not, since it can then grant
 * them nothing.
 */
function isInTime(call: Call): boolean {
  const { section, context, statement } = call;
  const isLate =
    context === "files" || context === "location" || (section?.isRegex && dialect(call).hasGlobSections);
  if (!isLate) return true;
  const message = `${statement.name} has no effect here, since this section applies after every .htaccess is read`;
  warn(call, "late-override", message, "Move it to a <Directory> without a regular expression");
  return false;
}

function setOverrideList(words: readonly string[], call: Call): void {
  const names = words
    .filter((word) => !/^none$/i.test(word))
    .map((word) => word.replace(/^(<.*?)>?$/, "$1>"));
  if (names.length > 0 && names.length < words.length)
    throw new DirectiveError("None cannot stand beside directives", "Remove it, or them");
  if (call.overrides !== undefined) {
    if (names.length > 0)
      throw new DirectiveError("A .htaccess cannot grant overrides", "Move the line to a <Directory>");
    return;
  }
  for (const name of names.filter((each) => !call.reader.knows(each))) {
    const message = `${quote(name)} is not a directive that vhostd knows, so a .htaccess that holds it gets 500`;
    warn(call, "not-honoured", message, "Correct it. A section is written <Files");
  }
  if (isInTime(call)) call.layer.overrideList = names.map((name) => name.toLowerCase());
}

export const permissions: DirectiveGroup = {
  title: "Permissions",
  directives: [
    {
      name: "Options",
      syntax: "[+|-]OPTION ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override: "Options",
      default: "All, or FollowSymLinks under the 2.4 rules",
      help: "OPTION is `Indexes`, `FollowSymLinks`, `SymLinksIfOwnerMatch`, [`MultiViews`](negotiation.md), `ExecCGI`, [`Includes`, `IncludesNOEXEC`](includes.md), `All` or `None`. `All` does not include `MultiViews`. With `+` or `-` an option is added to or removed from the inherited ones. Without a sign, the list replaces them.",
      apply: setOptions,
    },
    {
      name: "AllowOverride",
      syntax: "All|None|CLASS ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      default: "All, or None under the 2.4 rules",
      help: "Which classes of directives a `.htaccess` may hold: `AuthConfig`, `Limit`, `FileInfo`, `Indexes`, `Options` or `Options=OPTION,...`. With `None`, and no `AllowOverrideList`, the file is not read.",
      apply(words, call) {
        const classes = words.flatMap((word) => (word.includes("=") ? word : commaList([word])));
        const overrides = classes.reduce((set, word) => withOverride(set, word, call), 0);
        if (isInTime(call)) call.layer.overrides = overrides;
      },
    },
    {
      name: "AllowOverrideList",
      syntax: "None|DIRECTIVE ...",
      takes: [0, Number.POSITIVE_INFINITY],
      contexts: ANYWHERE,
      override: "any",
      default: "None",
      help: "Names single directives that a `.htaccess` may hold, in addition to the classes of `AllowOverride`. A section is written `<Files`.",
      apply: setOverrideList,
    },
    {
      name: "AccessFileName",
      syntax: "NAME ...",
      takes: ONE_OR_MORE,
      contexts: SERVER,
      default: ".htaccess",
      help: "The name of the per-directory configuration file. If several are given, the first that exists is read. The file is never served or listed.",
      apply(words, { server }) {
        const path = words.find((word) => word.includes("/"));
        if (path) throw new DirectiveError(`${quote(path)} is a path`, "Write a file name alone");
        server.settings.accessFileNames = words.map(toBytes);
      },
    },
  ],
};
