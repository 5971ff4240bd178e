// Rewrite rules, as plain data. The configuration reader makes them, and the engine runs them.

import type { Bytes } from "../../base/bytes.ts";
import { MIB } from "../../base/files.ts";
import type { Position } from "../../base/position.ts";
import type { Condition } from "../expression/condition.ts";
import type { Variable } from "../expression/variables.ts";
import type { Pattern } from "../pattern/pattern.ts";

export type TemplatePart =
  | Bytes
  | Variable
  /** `$1` and `%1`. */
  | { readonly source: "rule" | "condition"; readonly group: number }
  | { readonly source: "map"; readonly name: string; readonly key: Template; readonly fallback: Template }
  /** `%{LA-U:NAME}` and `%{LA-F:NAME}`. */
  | { readonly source: "look-ahead"; readonly by: "url" | "file"; readonly variable: Variable };

export type Template = readonly TemplatePart[];

export type Comparison = "<" | "<=" | "=" | ">=" | ">";
export type FileTest = "f" | "d" | "s" | "l" | "x";

export type ConditionTest =
  | { readonly kind: "pattern"; readonly pattern: Pattern }
  | { readonly kind: "text" | "number"; readonly comparison: Comparison; readonly operand: Bytes }
  | { readonly kind: "file"; readonly test: FileTest }
  /** `-U` and `-F`. */
  | { readonly kind: "subrequest"; readonly of: "url" | "file" }
  | Condition;

export interface RewriteCondition {
  readonly at: Position;
  /** Its arguments, as written. */
  readonly text: string;
  readonly subject: Template;
  readonly test: ConditionTest;
  readonly isNegated: boolean;
  readonly ignoresCase: boolean;
  readonly orNext: boolean;
  /** Whether the headers that it reads go into `Vary`. */
  readonly varies: boolean;
}

export interface RuleFlags {
  /** `B` and `BCTLS`: what to escape in back-references, if not all but letters, digits and `_`. */
  escapes?: { readonly only?: Bytes | undefined; readonly onlyControls?: boolean };
  /** `BNE` and `BNP`. */
  unescaped?: Bytes;
  spaceIsPercent?: boolean;
  isChained?: boolean;
  discardsPathInfo?: boolean;
  /** Each is `NAME:VALUE`, `NAME` or `!NAME` once it is expanded. */
  env?: Template[];
  /** `CO`. */
  cookies?: Template[];
  /** `UnsafePrefixStat`: a first variable or map may name a folder on disk. */
  trustsPrefix?: boolean;
  /** `UnsafeAllow3F`: with `P`, a variable or a group may begin the query, if the client did not encode its mark. */
  mayBorrowQuery?: boolean;
  /** `L`, `END` or `PT`. */
  stop?: "last" | "end" | "passthrough";
  /** For `N`: the most rounds. */
  rounds?: number;
  ignoresCase?: boolean;
  noEscape?: boolean;
  skipsSubrequests?: boolean;
  appendsQuery?: boolean;
  discardsQuery?: boolean;
  splitsAtLastQuery?: boolean;
  /** The substitution ended with `?`, so the result has no query. */
  hasNoQuery?: boolean;
  /** `R`, with any status. */
  redirect?: number;
  /** `F`, `G`, or an `R` that is no redirect. */
  status?: number;
  /** `P`. */
  proxies?: boolean;
  /** An `H` or a `P` that cannot be honoured. */
  unsupported?: string;
  /** `H`, with a handler that vhostd or a back end has. */
  handler?: string;
  skip?: number;
  type?: Template;
}

export interface RewriteRule {
  readonly at: Position;
  /** Its arguments, as written. */
  readonly text: string;
  readonly conditions: readonly RewriteCondition[];
  readonly pattern: Pattern;
  readonly isNegated: boolean;
  /** Undefined for `-`. */
  readonly substitution: Template | undefined;
  readonly flags: Readonly<RuleFlags>;
}

export const MAX_MAP_SIZE = 64 * MIB;

export type RewriteMap =
  | { readonly kind: "txt" | "rnd"; readonly file: Bytes }
  | { readonly kind: "int"; readonly name: "toupper" | "tolower" | "escape" | "unescape" };

export const RewriteOption = {
  Inherit: 1,
  InheritBefore: 2,
  InheritDown: 4,
  InheritDownBefore: 8,
  IgnoreInherit: 16,
  AllowNoSlash: 32,
  MergeBase: 64,
  IgnoreContextInfo: 128,
  UnsafePrefixStat: 256,
} as const;

/** What one server or section says about rewriting; or, once merged, what is in force. */
export interface Rewriting {
  /** What is cut from the path before a rule sees it, with a last slash. A server's rules have none. */
  readonly directory: Bytes | undefined;
  isOn: boolean | undefined;
  options: number | undefined;
  base: Bytes | undefined;
  readonly rules: RewriteRule[];
  readonly maps: Map<string, RewriteMap>;
}
