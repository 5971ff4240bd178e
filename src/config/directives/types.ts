import { type Bytes, toBytes } from "../../base/bytes.ts";
import { withEntry } from "../../base/collections.ts";
import { decodeFile } from "../../base/decode.ts";
import { DirectiveError, quote } from "../problem.ts";
import { readSource } from "../read/files.ts";
import { extensions, isScriptType, warnOfCode } from "./code.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  MAIN,
  ONE,
  rootedPath,
  TWO_OR_MORE,
} from "./directive.ts";
import { headerToken } from "./values.ts";

const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(\s*;[ -~]*)?$/;

function mediaType(word: string, call: Call): Bytes {
  if (!MEDIA_TYPE.test(word))
    throw new DirectiveError(`${quote(word)} is not a media type`, "Write one such as text/html");
  const type = word.replace(/^[^;]+/, (essence) => essence.toLowerCase());
  if (isScriptType(type)) warnOfCode(call, `Files of type ${type}`);
  return type;
}

function readTypesFile(file: string): Map<Bytes, Bytes> {
  const table = new Map<Bytes, Bytes>();
  for (const [index, line] of decodeFile(readSource(file)).split("\n").entries()) {
    const [type = "", ...words] = line.replace(/#.*/, "").trim().split(/\s+/);
    if (words.length === 0) continue;
    if (!MEDIA_TYPE.test(type))
      throw new DirectiveError(`In ${file}:${index + 1}, ${quote(type)} is not a media type`);
    for (const extension of extensions(words)) table.set(extension, type.toLowerCase());
  }
  return table;
}

const common = { contexts: ANYWHERE, override: "FileInfo" } as const;

function byExtension(
  name: string,
  key: "types" | "encodings" | "languages",
  value: string,
  read: (word: string, call: Call) => Bytes,
): Directive {
  return {
    ...common,
    name,
    syntax: `${value.toUpperCase()} EXTENSION ...`,
    takes: TWO_OR_MORE,
    inheritance: "merged",
    help: `The \`Content-${value}\` of files with these extensions.`,
    apply([word, ...words], call) {
      const meaning = read(word, call);
      for (const extension of extensions(words))
        call.layer[key] = withEntry(call.layer[key], extension, meaning);
    },
  };
}

export const types: DirectiveGroup = {
  title: "Types",
  directives: [
    {
      name: "TypesConfig",
      syntax: "FILE",
      takes: ONE,
      contexts: MAIN,
      help: "A `mime.types` file, laid over the built-in table.",
      apply([word], call) {
        call.reader.draft.globals.mimeTypes = readTypesFile(rootedPath(word, call));
      },
    },
    byExtension("AddType", "types", "Type", mediaType),
    byExtension("AddEncoding", "encodings", "Encoding", (word) =>
      headerToken(word, "an encoding").toLowerCase(),
    ),
    byExtension("AddLanguage", "languages", "Language", (word) =>
      headerToken(word, "a language").toLowerCase(),
    ),
    {
      ...common,
      name: "ForceType",
      syntax: "TYPE|None",
      takes: ONE,
      help: "The type of every file here, whatever its name.",
      apply([word], call) {
        call.layer.forceType = word.toLowerCase() === "none" ? undefined : mediaType(word, call);
      },
    },
    {
      ...common,
      name: "DefaultType",
      syntax: "TYPE",
      takes: ONE,
      default: "text/plain",
      help: "The type of a file whose extensions give none.",
      apply([word], call) {
        call.layer.defaultType = mediaType(word, call);
      },
    },
    {
      ...common,
      name: "AddDefaultCharset",
      syntax: "CHARSET|On|Off",
      takes: ONE,
      default: "utf-8, which On also means",
      help: "The charset for `text/*` types that name none.",
      apply([word], { layer }) {
        const charset = word.toLowerCase() === "on" ? "utf-8" : toBytes(headerToken(word, "a charset"));
        layer.charset = word.toLowerCase() === "off" ? undefined : charset;
      },
    },
  ],
};
