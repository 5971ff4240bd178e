import type { Bytes } from "../../../base/bytes.ts";
import { joined, overlay } from "../../../base/collections.ts";
import type { Position } from "../../problem.ts";
import type { ByExtension, Feature } from "./feature.ts";

export interface HandlerRules {
  /** What would have run code: by extension, for every file, by type, and by the execute bit. */
  handlers: ByExtension<Position>;
  handler: Position | undefined;
  actions: Bytes[];
  xBitHack: boolean;
}

export const handlers: Feature<HandlerRules> = {
  defaults: { handlers: new Map(), handler: undefined, actions: [], xBitHack: false },
  merge: (base, layer) => ({
    handlers: overlay(base.handlers, layer.handlers),
    actions: joined(base.actions, layer.actions),
  }),
};
