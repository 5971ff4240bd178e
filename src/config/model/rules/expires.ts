import type { Bytes } from "../../../base/bytes.ts";
import { overlay } from "../../../base/collections.ts";
import type { Feature } from "./feature.ts";

export interface Expiry {
  readonly from: "access" | "modification";
  readonly seconds: number;
}

export interface ExpiresRules {
  expiresActive: boolean;
  expiresDefault: Expiry | undefined;
  expiresByType: Map<Bytes, Expiry>;
}

export const expires: Feature<ExpiresRules> = {
  defaults: { expiresActive: false, expiresDefault: undefined, expiresByType: new Map() },
  merge: (base, layer) => ({ expiresByType: overlay(base.expiresByType, layer.expiresByType) }),
};
