import type { Bytes } from "../../../base/bytes.ts";
import { joined, overlay } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { ByExtension, Feature } from "./feature.ts";

/** What `SetHandler` or `AddHandler` names. */
export interface Handler {
  /** As it was written. */
  readonly name: string;
  /** If the name has variables in it. */
  readonly computed?: Text | undefined;
  readonly at: Position;
  readonly isFromHtaccess: boolean;
}

/**
 * The handler for plain files. Unlike `None`, it overrules `AddHandler`. Drupal names one that no module has, to
 * the same end, in every folder that takes uploads.
 */
export function isDefaultHandler(name: string): boolean {
  return /^(default-handler$|Drupal_Security_Do_Not_Remove)/i.test(name);
}

export function isNoHandler(name: string): boolean {
  return /^none$/i.test(name) || isDefaultHandler(name);
}

export interface HandlerRules {
  handlers: ByExtension<Handler>;
  handler: Handler | undefined;
  /** The `SetHandler None` or `SetHandler default-handler` that is in force. */
  handlerUndone: Handler | undefined;
  /** The types that `Action` gives to a script. */
  actions: Bytes[];
  xBitHack: boolean;
}

export const handlers: Feature<HandlerRules> = {
  defaults: {
    handlers: new Map(),
    handler: undefined,
    handlerUndone: undefined,
    actions: [],
    xBitHack: false,
  },
  merge: (base, layer) => ({
    handlers: overlay(base.handlers, layer.handlers),
    actions: joined(base.actions, layer.actions),
  }),
};
