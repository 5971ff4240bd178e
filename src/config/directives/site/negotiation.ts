import { toBytes } from "../../../base/bytes.ts";
import { append } from "../../model/draft.ts";
import { ForcePriority, MultiviewsMatch } from "../../model/rules/negotiation.ts";
import { quote } from "../../problem.ts";
import { commaList } from "../arguments/values.ts";
import { ANYWHERE, type Call, type Directive, type DirectiveGroup, warn } from "../directive.ts";

/** 0.1.0 did not read these directives' arguments, so a wrong one must not stop a start. */
const common = { contexts: ANYWHERE, override: "FileInfo", takes: [0, Number.POSITIVE_INFINITY] } as const;

function addBits(
  key: "forcePriority" | "multiviewsMatch",
  table: Readonly<Record<string, number>>,
): Directive["apply"] {
  return (words: readonly string[], call: Call) => {
    const names = Object.keys(table);
    for (const word of commaList(words)) {
      const bits = table[names.find((name) => name.toLowerCase() === word.toLowerCase()) ?? ""];
      if (bits !== undefined) call.layer[key] = (call.layer[key] ?? 0) | bits;
      else
        warn(
          call,
          "not-honoured",
          `${call.statement.name} has no choice ${quote(word)}`,
          `Write one of ${names.join(", ")}`,
        );
    }
  };
}

export const negotiation: DirectiveGroup = {
  title: "Content negotiation",
  directives: [
    {
      ...common,
      name: "LanguagePriority",
      syntax: "LANGUAGE ...",
      help: "The order of languages, for `ForceLanguagePriority`. `en` covers `en-GB`.",
      apply(words, { layer }) {
        append(
          layer,
          "languagePriority",
          commaList(words).map((word) => toBytes(word.toLowerCase())),
        );
      },
    },
    {
      ...common,
      name: "ForceLanguagePriority",
      syntax: "None|Prefer|Fallback ...",
      default: "Prefer",
      help: "With `Prefer`, `LanguagePriority` decides among languages that the client likes equally. With `Fallback`, it also decides when the client accepts none of them, which would otherwise get 406.",
      apply: addBits("forcePriority", ForcePriority),
    },
    {
      ...common,
      name: "MultiviewsMatch",
      syntax: "NegotiatedOnly|Handlers|Filters|Any ...",
      default: "NegotiatedOnly",
      help: "Which extensions `Options MultiViews` may add to a name. It always adds those that give a type, a language, a charset or an encoding. `Handlers` allows those of `AddHandler` too, `Filters` those of `AddOutputFilter`, and `Any` every extension, even `.bak`.",
      apply: addBits("multiviewsMatch", MultiviewsMatch),
    },
  ],
};
