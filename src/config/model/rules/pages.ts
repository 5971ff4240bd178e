import type { Bytes } from "../../../base/bytes.ts";
import { overlay } from "../../../base/collections.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

export interface ErrorDocument {
  readonly kind: "text" | "path" | "url" | "default";
  readonly value: Bytes;
  /** This is set if the value holds variables. */
  readonly computed?: Text | undefined;
}

export interface PageRules {
  errorDocuments: Map<number, ErrorDocument>;
  signature: "Off" | "On" | "EMail";
}

export const pages: Feature<PageRules> = {
  defaults: { errorDocuments: new Map(), signature: "Off" },
  merge: (base, layer) => ({ errorDocuments: overlay(base.errorDocuments, layer.errorDocuments) }),
};
