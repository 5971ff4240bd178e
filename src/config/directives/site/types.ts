import type { Bytes } from "../../../base/bytes.ts";
import { withEntry } from "../../../base/collections.ts";
import { decodeFile } from "../../../base/decode.ts";
import { readSource } from "../../files.ts";
import { isModPhpName } from "../../model/rules/php.ts";
import { defaultRules } from "../../model/rules/rules.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { headerToken } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  MAIN,
  ONE,
  ONE_OR_MORE,
  rootedPath,
  TWO_OR_MORE,
  warn,
} from "../directive.ts";
import { extensions, harmlessExtensions, isScriptType, warnOfCode } from "./code.ts";
import { noteExtensions, noteSectionExtensions } from "./php/extensions.ts";
import { dialect, setting } from "./settings.ts";

const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(\s*;[ -~]*)?$/;

function mediaType(word: string, call: Call): Bytes {
  if (!MEDIA_TYPE.test(word) && !isScriptType(word.toLowerCase())) {
    const [message, fix] = [`${quote(word)} is not a media type`, "Write one such as text/html"];
    // Apache 2.4 sends a malformed value as it is written, so there it is only a warning.
    if (!dialect(call).acceptsDeadLines || !/^[ -~]+$/.test(word)) throw new DirectiveError(message, fix);
    warn(call, "media-type", `${message}, and is sent as it is`, fix);
  }
  const type = word.replace(/^[^;]+/, (essence) => essence.toLowerCase());
  if (isScriptType(type)) warnOfCode(call, `Files of type ${type}`, type);
  return type;
}

function forcedType(word: string, call: Call): Bytes {
  const type = mediaType(word, call);
  if (isModPhpName(type)) noteSectionExtensions(call);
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

type ExtensionTable = "types" | "encodings" | "languages" | "charsets";

function byExtension(
  name: string,
  key: ExtensionTable,
  help: string,
  read: (word: string, call: Call) => Bytes,
): Directive {
  return {
    ...common,
    name,
    syntax: `${name.slice("Add".length).toUpperCase()} EXTENSION ...`,
    takes: TWO_OR_MORE,
    inheritance: "merged",
    help: `The ${help} of files with these extensions.`,
    apply([word, ...words], call) {
      const meaning = read(word, call);
      if (key === "types" && isModPhpName(meaning)) noteExtensions(extensions(words), call);
      for (const extension of isScriptType(meaning) ? extensions(words) : harmlessExtensions(words, call))
        call.layer[key] = withEntry(call.layer[key], extension, meaning);
    },
  };
}

/** Declares `RemoveType` or another `Remove…` directive, which takes extensions out of a table. */
export function removal(name: string, key: ExtensionTable | "handlers" | "filtersByExtension"): Directive {
  return {
    ...common,
    name,
    syntax: "EXTENSION ...",
    takes: ONE_OR_MORE,
    inheritance: "merged",
    help: `Undoes \`${name.replace("Remove", "Add")}\` for these extensions.${key === "types" ? " They lose their built-in type too." : ""}`,
    apply(words, call) {
      const { layer } = call;
      layer[key] ??= new Map();
      for (const extension of harmlessExtensions(words, call)) layer[key].set(extension, undefined);
    },
  };
}

function unlessNone(
  read: (word: string, call: Call) => Bytes,
): (word: string, call: Call) => Bytes | undefined {
  return (word, call) => (word.toLowerCase() === "none" ? undefined : read(word, call));
}

function token(what: string): (word: string) => Bytes {
  return (word) => headerToken(word, what).toLowerCase();
}

function defaultCharset(word: string, call: Call): Bytes | undefined {
  if (word.toLowerCase() === "off") return undefined;
  return word.toLowerCase() === "on" ? dialect(call).usualCharset : headerToken(word, "a charset");
}

/** Parses `DefaultType`. Apache 2.4 accepts the line but sends no type, so under its rules this returns undefined. */
function defaultType(word: string, call: Call): Bytes | undefined {
  const type = unlessNone(mediaType)(word, call);
  return defaultRules(call.reader.draft.globals.vhostRules).defaultType && type;
}

export const types: DirectiveGroup = {
  title: "Types",
  directives: [
    {
      name: "TypesConfig",
      syntax: "FILE",
      takes: ONE,
      contexts: MAIN,
      help: "A `mime.types` file. Its entries add to and overrule the built-in table.",
      apply([word], call) {
        call.reader.draft.globals.mimeTypes = readTypesFile(rootedPath(word, call));
      },
    },
    byExtension("AddType", "types", "`Content-Type`", mediaType),
    byExtension("AddCharset", "charsets", "charset", token("a charset")),
    byExtension("AddEncoding", "encodings", "`Content-Encoding`", token("an encoding")),
    byExtension("AddLanguage", "languages", "`Content-Language`", token("a language")),
    removal("RemoveType", "types"),
    removal("RemoveCharset", "charsets"),
    removal("RemoveEncoding", "encodings"),
    removal("RemoveLanguage", "languages"),
    removal("RemoveHandler", "handlers"),
    setting("forceType", unlessNone(forcedType), {
      name: "ForceType",
      syntax: "TYPE|None",
      override: "FileInfo",
      help: "The type of every file in this section, whatever its name.",
    }),
    setting("defaultType", defaultType, {
      name: "DefaultType",
      syntax: "TYPE|None",
      override: "FileInfo",
      default: "text/plain",
      help: "The type of a file whose extensions give none. Under the 2.4 rules such a file has no type, whatever this says.",
    }),
    setting("defaultLanguage", token("a language"), {
      name: "DefaultLanguage",
      syntax: "LANGUAGE",
      override: "FileInfo",
      help: "The `Content-Language` of a file whose extensions give none.",
    }),
    setting("charset", defaultCharset, {
      name: "AddDefaultCharset",
      syntax: "CHARSET|On|Off",
      override: "FileInfo",
      default: "utf-8 for text that is valid UTF-8, or Off under the 2.4 rules",
      help: "The charset for `text/*` types that name none, with `On` for `utf-8`. Under the 2.4 rules it is only for `text/html` and `text/plain`, and `On` is `iso-8859-1`.",
    }),
  ],
};
