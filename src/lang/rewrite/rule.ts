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
  /** A back-reference is `$1` from the rule, or `%1` from a condition. */
  | { readonly source: "rule" | "condition"; readonly group: number }
  | { readonly source: "map"; readonly name: string; readonly key: Template; readonly fallback: Template }
  /** A look-ahead is `%{LA-U:NAME}` or `%{LA-F:NAME}`. */
  | { readonly source: "look-ahead"; readonly by: "url" | "file"; readonly variable: Variable };

export type Template = readonly TemplatePart[];

export type RewriteComparison = "<" | "<=" | "=" | ">=" | ">";
export type RewriteFileTest = "f" | "d" | "s" | "l" | "x";

export type ConditionTest =
  | { readonly kind: "pattern"; readonly pattern: Pattern }
  | { readonly kind: "text" | "number"; readonly comparison: RewriteComparison; readonly operand: Bytes }
  | { readonly kind: "file"; readonly test: RewriteFileTest }
  /** A subrequest test is `-U` or `-F`. */
  | { readonly kind: "subrequest"; readonly of: "url" | "file" }
  | Condition;

export interface RewriteCondition {
  readonly at: Position;
  /** The line's arguments, as written. */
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
  /** `B` and `BCTLS` escape back-references: all but letters, digits and `_`, unless these fields narrow that. */
  escapes?: { readonly only?: Bytes | undefined; readonly onlyControls?: boolean };
  /** `BNE` lists the bytes that `B` leaves alone. */
  unescaped?: Bytes;
  spaceIsPercent?: boolean;
  isChained?: boolean;
  discardsPathInfo?: boolean;
  /** Each `E` is `NAME:VALUE`, `NAME` or `!NAME` once it is expanded. */
  env?: Template[];
  /** Each `CO` sets a cookie. */
  cookies?: Template[];
  /** `UnsafePrefixStat` lets a variable or a map at the start name a folder on disk. */
  trustsPrefix?: boolean;
  /**
   * `UnsafeAllow3F` lets a variable or a group begin the query under `P`, unless the client encoded the question
   * mark.
   */
  mayBorrowQuery?: boolean;
  /** `L`, `END` and `PT` each stop the run. */
  stop?: "last" | "end" | "passthrough";
  /** `N` starts the rules again, until they have run this many times. */
  maxRuns?: number;
  ignoresCase?: boolean;
  noEscape?: boolean;
  skipsSubrequests?: boolean;
  appendsQuery?: boolean;
  discardsQuery?: boolean;
  splitsAtLastQuery?: boolean;
  /** Whether the substitution ended with `?`, so that the result has no query. */
  hasNoQuery?: boolean;
  /** The status of `R`, whether or not that is a redirect. */
  redirect?: number;
  /** The status that ends the request, from `F`, `G`, or an `R` that is not a redirect. */
  status?: number;
  /** `P` sends the request to a back end. */
  proxies?: boolean;
  /** The text of an `H` or a `P` that cannot be honoured. The rule then gives 403. */
  unsupported?: string;
  /** The handler that `H` names, if vhostd or a back end has it. */
  handler?: string;
  skip?: number;
  type?: Template;
}

export interface RewriteRule {
  readonly at: Position;
  /** The line's arguments, as written. */
  readonly text: string;
  readonly conditions: readonly RewriteCondition[];
  readonly pattern: Pattern;
  readonly isNegated: boolean;
  /** The new URL, or undefined for `-`. */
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

/** The rewriting settings of one server or section, or those in force once they are merged. */
export interface Rewriting {
  /** The folder that is cut from the path before a rule sees it, with its last slash. A server's rules have none. */
  readonly directory: Bytes | undefined;
  isOn: boolean | undefined;
  options: number | undefined;
  base: Bytes | undefined;
  readonly rules: RewriteRule[];
  readonly maps: Map<string, RewriteMap>;
}
