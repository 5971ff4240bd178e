import { type Column, IndexOption } from "../../model/rules/listing.ts";
import { ANYWHERE, type Directive, noteNoEffect, warn } from "../directive.ts";

/** 0.1.0 did not read these directives' arguments, so a wrong one must not stop a start. */
const common = { contexts: ANYWHERE, override: "Indexes", takes: [0, Number.POSITIVE_INFINITY] } as const;

const BITS = new Map(Object.entries(IndexOption).map(([name, bit]) => [name.toLowerCase(), bit]));
const COLUMNS: Readonly<Record<string, Column>> = { name: "N", date: "M", size: "S", description: "D" };

export const LISTING_ORDER: readonly Directive[] = [
  {
    ...common,
    name: "IndexOptions",
    syntax: "[+|-]OPTION ...",
    help: "`FoldersFirst`, `IgnoreCase` and `VersionSort` change a listing's order. `IgnoreClient` ignores the order that a query asks for, and `SuppressColumnSorting` leaves out the links that sort. Other options have no effect, since all listings look the same.",
    apply(words, call) {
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
    },
  },
  {
    ...common,
    name: "IndexOrderDefault",
    syntax: "Ascending|Descending Name|Date|Size",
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
];
