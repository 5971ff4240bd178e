import type { Bytes } from "../../../base/bytes.ts";
import { overlay } from "../../../base/collections.ts";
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

/** The handlers that read a file as instructions, and run no program. */
export type ScriptInterpreter = "send-as-is" | "imap-file";

/** Returns the interpreter that a handler's name or one of Apache's "magic" types stands for. */
export function interpreterNamed(name: string): ScriptInterpreter | undefined {
  if (/^(httpd\/)?send-as-is$/i.test(name)) return "send-as-is";
  return /^(imap-file|application\/x-httpd-imap)$/i.test(name) ? "imap-file" : undefined;
}

/** Describes an `Action` or a `Script` line. */
export interface Action {
  /** The script's URL. It is undefined for a line that cannot be honoured, whose files get 403. */
  readonly script: Bytes | undefined;
  /** Whether the requested file need not exist. */
  readonly isVirtual: boolean;
  readonly at: Position;
}

export interface HandlerRules {
  handlers: ByExtension<Handler>;
  handler: Handler | undefined;
  /** This is the `SetHandler None` or `SetHandler default-handler` in force. */
  handlerUndone: Handler | undefined;
  /** The `Action` lines, by type or handler in lower case. */
  actions: Map<string, Action>;
  /** The `Script` lines, by method. */
  methodScripts: Map<string, Action>;
}

export const handlers: Feature<HandlerRules> = {
  defaults: {
    handlers: new Map(),
    handler: undefined,
    handlerUndone: undefined,
    actions: new Map(),
    methodScripts: new Map(),
  },
  merge: (base, layer) => ({
    handlers: overlay(base.handlers, layer.handlers),
    actions: overlay(base.actions, layer.actions),
    methodScripts: overlay(base.methodScripts, layer.methodScripts),
  }),
};
