import { toBytes } from "../../../base/bytes.ts";
import { hasGlob } from "../../../base/glob.ts";
import { append } from "../../model/draft.ts";
import { type Annotation, type Column, IndexOption } from "../../model/rules/listing.ts";
import { onOff } from "../arguments/values.ts";
import { ANYWHERE, type Call, type Directive, noteNoEffect, ONE, TWO_OR_MORE, warn } from "../directive.ts";
import { dialect, onceIgnored, setting } from "./settings.ts";

/** 0.1.0 did not read these directives' arguments, so a wrong one must not stop a start. */
const common = { contexts: ANYWHERE, override: "Indexes", takes: [0, Number.POSITIVE_INFINITY] } as const;

const BITS = new Map(Object.entries(IndexOption).map(([name, bit]) => [name.toLowerCase(), bit]));
const COLUMNS: Readonly<Record<string, Column>> = { name: "N", date: "M", size: "S", description: "D" };

function changeOptions(words: readonly string[], call: Call): void {
  const { layer } = call;
  for (const word of words) {
    const bit = BITS.get(word.replace(/^[+-]/, "").toLowerCase()) ?? 0;
    if (bit === 0) noteNoEffect(call, "IndexOptions");
    if (word.includes("=")) continue;
    if (!/^[+-]/.test(word)) {
      layer.indexOptions = /^none$/i.test(word) ? 0 : (layer.indexOptions ?? 0) | bit;
      layer.indexOptionsAdded = layer.indexOptionsRemoved = 0;
    } else {
      const [added, removed] = word.startsWith("+") ? [bit, 0] : [0, bit];
      layer.indexOptionsAdded = ((layer.indexOptionsAdded ?? 0) | added) & ~removed;
      layer.indexOptionsRemoved = ((layer.indexOptionsRemoved ?? 0) | removed) & ~added;
    }
  }
}

/** A name without a wildcard matches the end of a path, so that `.gif` is an extension. */
function annotation(by: Annotation["by"], word: string, value: string): Annotation {
  const written = word.replace(/^\*\*DIRECTORY\*\*$/, "^^DIRECTORY^^");
  const pattern = by !== "path" ? written.toLowerCase() : hasGlob(written) ? written : `*${written}`;
  return { by, pattern: toBytes(pattern), value: toBytes(value) };
}

function description(word: string, text: string, call: Call): Annotation {
  if (!dialect(call).describesByPart) return annotation("path", word, text);
  return { by: word.includes("/") ? "path" : "name", pattern: toBytes(`*${word}*`), value: toBytes(text) };
}

/** Declares `AddIcon` and `AddAlt`, or one of their pairs that match by type or by encoding. */
function iconDirectives(suffix: string, by: Annotation["by"], operand: string, files: string): Directive[] {
  const shared = { ...common, takes: TWO_OR_MORE, inheritance: "merged" } as const;
  const add = (list: "icons" | "alts", value: string, words: readonly string[], { layer }: Call): void =>
    append(
      layer,
      list,
      words.map((word) => annotation(by, word, value)),
    );
  return [
    {
      ...shared,
      name: `AddIcon${suffix}`,
      syntax: `URL|(TEXT,URL) ${operand} ...`,
      help: `The icon for ${files}.`,
      apply([icon, ...words], call) {
        const [, alt, url = icon] = /^\(([^,]*),(.*)\)$/.exec(icon) ?? [];
        add("icons", url, words, call);
        if (alt !== undefined) add("alts", alt, words, call);
      },
    },
    {
      ...shared,
      name: `AddAlt${suffix}`,
      syntax: `TEXT ${operand} ...`,
      help: `The text that stands for an icon. It matches files as \`AddIcon${suffix}\` does.`,
      apply: ([alt, ...words], call) => add("alts", alt, words, call),
    },
  ];
}

export const LISTING_DIRECTIVES: readonly Directive[] = [
  {
    ...common,
    name: "IndexOptions",
    syntax: "[+|-]OPTION ...",
    help: "`FoldersFirst`, `IgnoreCase` and `VersionSort` change a listing's order. `IgnoreClient` ignores the order that a query asks for, and `SuppressColumnSorting` leaves out the links that sort. `FancyIndexing` or `HTMLTable` shows [icons and descriptions](configuration.md#directory-listings), which `IconsAreLinks`, `ScanHTMLTitles`, `SuppressIcon` and `SuppressDescription` adjust. Other options have no effect.",
    apply: changeOptions,
  },
  {
    ...common,
    name: "IndexOrderDefault",
    syntax: "Ascending|Descending Name|Date|Size|Description",
    default: "Ascending Name",
    help: "A listing's order, unless the query asks for another.",
    apply(words, call) {
      const [, direction, name = ""] =
        /^(a|de)scending (name|date|size|description)$/.exec(words.join(" ").toLowerCase()) ?? [];
      const column = COLUMNS[name];
      if (column) call.layer.indexOrder = { column, isDescending: direction === "de" };
      else
        warn(
          call,
          "not-honoured",
          "IndexOrderDefault names no order, so it does nothing",
          "Write one such as Descending Date",
        );
    },
  },
  onceIgnored({
    ...common,
    name: "FancyIndexing",
    syntax: "On|Off",
    takes: ONE,
    default: "Off",
    help: "Apache 1.2's way to write `IndexOptions +FancyIndexing` or `-FancyIndexing`.",
    apply: ([word], call) => changeOptions([`${onOff(word) ? "+" : "-"}FancyIndexing`], call),
  }),
  {
    ...common,
    name: "AddDescription",
    syntax: "TEXT NAME ...",
    takes: TWO_OR_MORE,
    inheritance: "merged",
    help: "Describes files in a listing. TEXT may hold HTML. NAME is a wildcard or the end of a file's path, and under the 2.4 rules any part of its name.",
    apply([text, ...words], call) {
      append(
        call.layer,
        "descriptions",
        words.map((word) => description(word, text, call)),
      );
    },
  },
  ...iconDirectives(
    "",
    "path",
    "NAME",
    "files whose path ends with NAME or matches it as a wildcard. `^^DIRECTORY^^` is any folder, and `..` the parent",
  ),
  ...iconDirectives("ByType", "type", "TYPE", "files of a type such as `image/*` that have no encoding"),
  ...iconDirectives("ByEncoding", "encoding", "ENCODING", "files with an encoding such as `x-gzip`"),
  setting("defaultIcon", toBytes, {
    name: "DefaultIcon",
    syntax: "URL",
    override: "Indexes",
    help: "The icon for files that no `AddIcon…` line matches.",
  }),
];
