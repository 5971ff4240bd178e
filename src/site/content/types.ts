import mime from "mime-types";
import type { Bytes } from "../../base/bytes.ts";
import { baseName } from "../../base/paths.ts";
import { isScriptType } from "../../config/directives/code.ts";
import type { Rules } from "../../config/model/rules.ts";

/** What a file's name says about it. */
export interface Representation {
  /** As it goes in `Content-Type`. */
  readonly type: Bytes;
  /** Without parameters. */
  readonly essence: Bytes;
  readonly encodings: readonly Bytes[];
  readonly languages: readonly Bytes[];
  /** The directive that would have run it as code, if one would. */
  readonly runBy: string | undefined;
}

const BUILT_IN: ReadonlyMap<Bytes, Bytes> = new Map(Object.entries(mime.types));

/** Every extension counts, and the last that has a type wins. */
export function represent(
  filename: Bytes,
  rules: Rules,
  mimeTypes: ReadonlyMap<Bytes, Bytes>,
): Representation {
  const encodings: Bytes[] = [];
  const languages: Bytes[] = [];
  let named: Bytes | undefined;
  let isBuiltIn = false;
  let runBy: string | undefined;
  for (const extension of baseName(filename).toLowerCase().split(".").slice(1)) {
    const encoding = rules.encodings.get(extension);
    const language = rules.languages.get(extension);
    if (encoding) encodings.push(encoding);
    if (language) languages.push(language);
    if (rules.handlers.has(extension)) runBy = "AddHandler";
    const configured = rules.types.get(extension) ?? mimeTypes.get(extension);
    const found = configured ?? (encoding || language ? undefined : BUILT_IN.get(extension));
    if (found) [named, isBuiltIn] = [found, !configured];
  }
  const type = rules.forceType ?? named ?? rules.defaultType;
  const semicolon = type.indexOf(";");
  const essence = semicolon < 0 ? type : type.slice(0, semicolon).trimEnd();
  if ((rules.forceType || !isBuiltIn) && isScriptType(essence)) runBy = `The type ${essence}`;
  if (rules.actions.includes(essence)) runBy = "Action";
  const lacksCharset =
    rules.charset && essence.startsWith("text/") && (semicolon < 0 || !/charset=/i.test(type));
  return {
    type: lacksCharset ? `${type}; charset=${rules.charset}` : type,
    essence,
    encodings,
    languages,
    runBy,
  };
}
