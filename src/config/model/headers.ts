// Rules that read and write headers and environment variables.
import type { Bytes } from "../../base/bytes.ts";
import type { Expression, Text } from "../../expression/expression.ts";
import type { Variable } from "../../expression/variables.ts";
import type { Pattern } from "../../pattern/pattern.ts";

export type HeaderCondition =
  Expression | { readonly kind: "env"; readonly name: string; readonly isSet: boolean };

export type HeaderVerb =
  "set" | "setifempty" | "append" | "merge" | "add" | "unset" | "edit" | "edit*" | "echo";

export interface HeaderAction {
  readonly verb: HeaderVerb;
  readonly name: string;
  readonly value: Text;
  /** What `edit` replaces, or the names that `echo` copies. */
  readonly pattern: Pattern | undefined;
  readonly condition: HeaderCondition | undefined;
  /** For `RequestHeader`: before any other rule sees the request. */
  readonly isEarly: boolean;
}

export interface Expiry {
  readonly from: "access" | "modification";
  readonly seconds: number;
}

/** A name in lower case, and a value in which `$1` is a group. No value unsets the variable. */
export type Assignment = readonly [name: string, value: Bytes | undefined];

/** A `SetEnvIf` or one of its kin. */
export interface EnvRule {
  readonly test:
    | { readonly expression: Expression }
    | {
        /** A pattern stands for the headers whose names it matches. */
        readonly subject: Variable | Pattern;
        readonly pattern: Pattern;
        /** Whether a request without the header is passed over, rather than matched as empty. */
        readonly needsSubject: boolean;
      };
  readonly assignments: readonly Assignment[];
}
