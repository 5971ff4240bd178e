import type { Bytes } from "../../../base/bytes.ts";
import { overlay } from "../../../base/collections.ts";
import type { ByExtension, Feature } from "./feature.ts";

/** The default charset where no line sets one. It labels text as UTF-8 only if it is, and no line can spell it. */
export const UTF8_IF_VALID = "utf-8, if valid";

export interface TypeRules {
  types: ByExtension<Bytes>;
  encodings: ByExtension<Bytes>;
  languages: ByExtension<Bytes>;
  charsets: ByExtension<Bytes>;
  forceType: Bytes | undefined;
  defaultType: Bytes | undefined;
  defaultLanguage: Bytes | undefined;
  charset: Bytes | undefined;
}

export const types: Feature<TypeRules> = {
  defaults: {
    types: new Map(),
    encodings: new Map(),
    languages: new Map(),
    charsets: new Map(),
    forceType: undefined,
    defaultType: "text/plain",
    defaultLanguage: undefined,
    charset: UTF8_IF_VALID,
  },
  defaultsSince24: { defaultType: undefined, charset: undefined },
  merge: (base, layer) => ({
    types: overlay(base.types, layer.types),
    encodings: overlay(base.encodings, layer.encodings),
    languages: overlay(base.languages, layer.languages),
    charsets: overlay(base.charsets, layer.charsets),
  }),
};
