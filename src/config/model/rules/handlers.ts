import type { Bytes } from "../../../base/bytes.ts";
import { joined, overlay } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { ByExtension, Feature } from "./feature.ts";

/** Describes the handler that a `SetHandler` or `AddHandler` names. */
export interface Handler {
  /** The name keeps the case in which it was written. */
  readonly name: string;
  /** This is set if the name holds variables. */
  readonly computed?: Text | undefined;
  readonly at: Position;
  readonly isFromHtaccess: boolean;
}

/**
 * Returns whether a name means the handler for plain files, which overrules `AddHandler` where `None` does not.
 * Drupal's upload folders name a handler that no module has, for the same purpose.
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
  /** This is the `SetHandler None` or `SetHandler default-handler` in force. */
  handlerUndone: Handler | undefined;
  /** `Action` gives files of these types to a script. */
  actions: Bytes[];
}

export const handlers: Feature<HandlerRules> = {
  defaults: {
    handlers: new Map(),
    handler: undefined,
    handlerUndone: undefined,
    actions: [],
  },
  merge: (base, layer) => ({
    handlers: overlay(base.handlers, layer.handlers),
    actions: joined(base.actions, layer.actions),
  }),
};
