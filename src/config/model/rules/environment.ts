import type { Bytes } from "../../../base/bytes.ts";
import { joined, overlay } from "../../../base/collections.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Variable } from "../../../lang/expression/variables.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import type { Feature } from "./feature.ts";

/** A name, and a value in which `$1` is a group. No value unsets the variable. */
export type Assignment = readonly [name: string, value: Bytes | undefined];

/** A `SetEnvIf` or one of its kin. */
export interface EnvRule {
  readonly test:
    | Condition
    | {
        /** A pattern stands for the headers whose names it matches. */
        readonly subject: Variable | Pattern;
        readonly pattern: Pattern;
        /** Whether a request without the header is passed over, rather than matched as empty. */
        readonly needsSubject: boolean;
      };
  readonly assignments: readonly Assignment[];
}

export interface EnvironmentRules {
  /** By lower-case name. Undefined is a variable that `UnsetEnv` took away. */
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
