import { type Bytes, toBytes } from "../../base/bytes.ts";
import { joinPath } from "../../base/paths.ts";
import { EVERY_METHOD, METHODS } from "../../http/methods.ts";
import { append } from "../model/draft.ts";
import type { Section } from "../model/rules.ts";
import { DirectiveError, quote } from "../problem.ts";
import {
  ANYWHERE,
  type Args,
  type Call,
  type Context,
  type DirectiveGroup,
  ONE_OR_MORE,
  rootedBytes,
  SERVER,
} from "./directive.ts";
import { regularExpression } from "./regex.ts";
import { commaList, lookUp, urlPrefix } from "./values.ts";

const METHOD_BITS: Readonly<Record<string, number>> = Object.fromEntries(METHODS);

function readSection(args: Args, call: Call, context: Context, plain: (word: string) => Bytes): Section {
  const layer = {};
  call.reader.run(call.statement.children, { ...call, context, layer });
  if (call.methods !== EVERY_METHOD) {
    throw new DirectiveError(
      `${call.statement.name} cannot stand inside <Limit>`,
      "Put the <Limit> inside it",
    );
  }
  if (/^~["'^\\]/.test(args[0])) {
    throw new DirectiveError(`${quote(args[0])} would be taken for a name`, "Put a space after the ~");
  }
  if ((args[0] === "~") !== args.length > 1) {
    throw new DirectiveError(
      `${call.statement.name} takes one pattern, or ~ and a regular expression`,
      "Quote a pattern that holds spaces",
    );
  }
  return {
    pattern: args[0] === "~" ? regularExpression(args[1]) : plain(args[0]),
    layer,
    folder: call.folder,
  };
}

export const sections: DirectiveGroup = {
  title: "Sections",
  directives: [
    {
      name: "<Directory>",
      syntax: "FOLDER|WILDCARD|~ REGEX",
      takes: [1, 2],
      contexts: SERVER,
      inheritance: "merged",
      help: "Settings for a folder and all beneath it.",
      apply(args, call) {
        const folder = (word: string): Bytes =>
          joinPath(word[0] === "*" ? toBytes(word.replace(/\/$/, "")) : rootedBytes(word, call), "/");
        const inside = args[0] === "~" ? call : { ...call, folder: folder(args[0]) };
        append(call.server.lists, "directories", [readSection(args, inside, "directory", folder)]);
      },
    },
    {
      name: "<Files>",
      syntax: "NAME|WILDCARD|~ REGEX",
      takes: [1, 2],
      contexts: [...SERVER, "directory"],
      override: "any",
      inheritance: "merged",
      help: "Settings for the files whose base name or full path matches.",
      apply(args, call) {
        append(call.layer, "files", [readSection(args, call, "files", toBytes)]);
      },
    },
    {
      name: "<Location>",
      syntax: "/PREFIX|WILDCARD|~ REGEX",
      takes: [1, 2],
      contexts: SERVER,
      inheritance: "merged",
      help: "Settings for a URL path and all beneath it. They apply last.",
      apply(args, call) {
        const prefix = (word: string): Bytes => (word[0] === "*" ? toBytes(word) : urlPrefix(word));
        append(call.server.lists, "locations", [readSection(args, call, "location", prefix)]);
      },
    },
    {
      name: "<Limit>",
      syntax: "METHOD ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override: "any",
      inheritance: "merged",
      help: "Confines `order`, `allow`, `deny` and `require` to some methods. `GET` covers `HEAD`.",
      apply(words, call) {
        const methods = commaList(words).reduce((set, word) => set | lookUp(word, METHOD_BITS), 0);
        if ((methods & call.methods) === 0) throw new DirectiveError("This <Limit> covers no method");
        call.reader.run(call.statement.children, { ...call, methods: methods & call.methods });
      },
    },
  ],
};
