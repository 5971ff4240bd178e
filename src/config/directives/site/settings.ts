// These helpers declare the directives that set one per-directory value.

import { type Dialect, dialectOf } from "../../model/dialect.ts";
import type { Layer, Rules } from "../../model/rules/rules.ts";
import { DirectiveError } from "../../problem.ts";
import { onOff } from "../arguments/values.ts";
import { ANYWHERE, type Call, type Directive, ONE, warn } from "../directive.ts";

type SettingDescription = Pick<Directive, "name" | "override" | "default" | "help">;
type Switches = { [K in keyof Rules]: Rules[K] extends boolean ? K : never }[keyof Rules];

export function dialect({ reader }: Call): Dialect {
  return dialectOf(reader.draft.globals);
}

/** Calls `read`, and returns false with a warning if it fails. Earlier releases ignored these lines, so none may stop a start. */
export function readOrWarn(call: Call, consequence: string, read: () => void): boolean {
  try {
    read();
    return true;
  } catch (error) {
    if (!(error instanceof DirectiveError)) throw error;
    warn(call, "not-honoured", `${error.message}, so ${consequence}`, error.fix ?? "Remove the line");
    return false;
  }
}

export function setting<K extends keyof Rules>(
  key: K,
  read: (word: string, call: Call) => Layer[K],
  described: SettingDescription & Pick<Directive, "syntax">,
): Directive {
  return {
    takes: ONE,
    contexts: ANYWHERE,
    ...described,
    apply([word], call) {
      call.layer[key] = read(word, call);
    },
  };
}

export function onOffSetting(key: Switches, described: SettingDescription): Directive {
  return setting(key, onOff, { syntax: "On|Off", ...described });
}

/**
 * Wraps a directive that 0.1.0 accepted unread, so that a wrong argument is a warning and not an error. `result` says
 * what follows from it, and `onSkip` brings that about.
 */
export function onceIgnored(
  directive: Directive,
  result = "this line is skipped",
  onSkip?: (call: Call) => void,
): Directive {
  return {
    ...directive,
    apply(words, call) {
      try {
        directive.apply(words, call);
      } catch (error) {
        if (!(error instanceof DirectiveError)) throw error;
        warn(call, "skipped-line", `${error.message}, so ${result}`, error.fix ?? "Correct it");
        onSkip?.(call);
      }
    },
  };
}
