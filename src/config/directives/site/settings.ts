// These helpers declare the directives that set one per-directory value.
import { type Dialect, dialectOf } from "../../model/dialect.ts";
import type { Layer, Rules } from "../../model/rules/rules.ts";
import { onOff } from "../arguments/values.ts";
import { ANYWHERE, type Call, type Directive, ONE } from "../directive.ts";

type Described = Pick<Directive, "name" | "override" | "default" | "help">;
type Switches = { [K in keyof Rules]: Rules[K] extends boolean ? K : never }[keyof Rules];

export function dialect({ reader }: Call): Dialect {
  return dialectOf(reader.draft.globals);
}

export function setting<K extends keyof Rules>(
  key: K,
  read: (word: string, call: Call) => Layer[K],
  described: Described & Pick<Directive, "syntax">,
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

export function onOffSetting(key: Switches, described: Described): Directive {
  return setting(key, onOff, { syntax: "On|Off", ...described });
}
