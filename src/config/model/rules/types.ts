import type { Bytes } from "../../../base/bytes.ts";
import { overlay } from "../../../base/collections.ts";
import type { ByExtension, Feature } from "./feature.ts";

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
    charset: "utf-8",
  },
  defaultsSince24: { defaultType: undefined, charset: undefined },
  merge: (base, layer) => ({
    types: overlay(base.types, layer.types),
    encodings: overlay(base.encodings, layer.encodings),
    languages: overlay(base.languages, layer.languages),
    charsets: overlay(base.charsets, layer.charsets),
  }),
};
