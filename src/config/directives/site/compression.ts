import { withEntry } from "../../../base/collections.ts";
import { append } from "../../model/draft.ts";
import { CODE_FILTERS, COMPRESSION_FILTERS } from "../../model/rules/compression.ts";
import { quote, Unsupported } from "../../problem.ts";
import { commaList, integer } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  SERVER,
  TWO_OR_MORE,
  warnOfNicety,
} from "../directive.ts";
import { extensions, warnOfCode } from "./code.ts";
import { onOffSetting, setting } from "./settings.ts";
import { removal } from "./types.ts";

function filters(word: string, call: Call): string[] {
  const names = word
    .toUpperCase()
    .split(";")
    .filter((name) => name !== "" && name !== "NONE");
  for (const name of names) {
    if (CODE_FILTERS.includes(name)) warnOfCode(call, `Files that go through ${name}`, name);
    else if (name === "RATE_LIMIT") warnOfNicety(call, "does not limit a download's speed");
    else if (!COMPRESSION_FILTERS.has(name))
      throw new Unsupported(
        `vhostd does not have the filter ${quote(name)}`,
        "Use DEFLATE or BROTLI_COMPRESS, or remove the line",
      );
  }
  return names;
}

function level(
  name: string,
  key: "gzipLevel" | "brotliQuality",
  least: number,
  most: number,
  usual: string,
): Directive {
  return {
    name,
    syntax: "NUMBER",
    takes: ONE,
    contexts: SERVER,
    default: usual,
    help: `From ${least}, the fastest, to ${most}, the smallest.`,
    apply([word], { server }) {
      server.settings[key] = integer(word, least, most);
    },
  };
}

const common = {
  takes: TWO_OR_MORE,
  contexts: ANYWHERE,
  override: "FileInfo",
  inheritance: "merged",
} as const;

export const compression: DirectiveGroup = {
  title: "Compression",
  directives: [
    {
      ...common,
      name: "AddOutputFilterByType",
      syntax: "FILTER[;FILTER] TYPE ...",
      help: "Compresses responses of these types, for clients that accept it. FILTER is `DEFLATE` for gzip, or `BROTLI_COMPRESS`, which wins if the client accepts both equally. A section's types for a filter replace those that it inherits for that filter. The variables `no-gzip` and `no-brotli` turn each off.",
      apply([word, ...types], call) {
        for (const filter of filters(word, call))
          append(
            call.layer,
            "filtersByType",
            commaList(types).map((type) => [type.toLowerCase(), filter] as const),
          );
      },
    },
    {
      ...common,
      name: "AddOutputFilter",
      syntax: "FILTER[;FILTER] EXTENSION ...",
      help: "Compresses files with these extensions. The filter `INCLUDES` parses them for [includes](includes.md) instead.",
      apply([word, ...words], call) {
        const { layer } = call;
        const names = filters(word, call);
        for (const extension of extensions(words))
          layer.filtersByExtension = withEntry(layer.filtersByExtension, extension, names);
      },
    },
    removal("RemoveOutputFilter", "filtersByExtension"),
    setting("filters", filters, {
      name: "SetOutputFilter",
      syntax: "FILTER[;FILTER]",
      override: "FileInfo",
      help: "Compresses every response in this section, whatever its type.",
    }),
    level("DeflateCompressionLevel", "gzipLevel", 1, 9, "6"),
    level("BrotliCompressionQuality", "brotliQuality", 0, 11, "5"),
    onOffSetting("isPrecompressed", {
      name: "Precompressed",
      override: "FileInfo",
      default: "Off",
      help: "Sends `NAME.br`, `NAME.zst` or `NAME.gz` in place of `NAME`, if the client accepts it and it is not older than `NAME`. It gets the type and the rules of `NAME`.",
    }),
  ],
};
