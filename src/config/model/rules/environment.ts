import type { Bytes } from "../../../base/bytes.ts";
import { joined, overlay } from "../../../base/collections.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Variable } from "../../../lang/expression/variables.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import type { Feature } from "./feature.ts";

/** Assigns a value, in which `$1` is a group, to a variable. With no value, the variable is unset. */
export type Assignment = readonly [name: string, value: Bytes | undefined];

/** Describes a `SetEnvIf` or `BrowserMatch` line, in any of their forms. */
export interface EnvRule {
  readonly test:
    | Condition
    | {
        /** The subject is a variable, or a pattern that selects headers by name. */
        readonly subject: Variable | Pattern;
        readonly pattern: Pattern;
        /** If true, the rule skips a request without the header. If false, it matches the header as an empty string. */
        readonly needsSubject: boolean;
      };
  readonly assignments: readonly Assignment[];
}

export interface EnvironmentRules {
  /** Maps each variable's name, in lower case, to its spelling and value, or to undefined after `UnsetEnv`. */
  env: Map<string, readonly [name: string, value: Bytes] | undefined>;
  envRules: EnvRule[];
}

export const environment: Feature<EnvironmentRules> = {
  defaults: { env: new Map(), envRules: [] },
  merge: (base, layer) => ({
    env: overlay(base.env, layer.env),
    envRules: joined(base.envRules, layer.envRules),
  }),
};
