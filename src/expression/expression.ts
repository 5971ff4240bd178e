// The part of Apache's expression language that headers, conditions and logs use. It is plain data.
import type { Bytes } from "../base/bytes.ts";
import type { Pattern } from "../pattern/pattern.ts";
import type { Variable } from "./variables.ts";

/** Literal bytes, with variables between them. */
export type Text = readonly (Bytes | Variable)[];

export type Expression =
  | { readonly kind: "constant"; readonly value: boolean }
  | { readonly kind: "not"; readonly operand: Expression }
  | { readonly kind: "and" | "or"; readonly operands: readonly Expression[] }
  | { readonly kind: "equal"; readonly left: Text; readonly right: Text }
  | { readonly kind: "match"; readonly subject: Text; readonly pattern: Pattern };

/** The source is no expression, or has more than is supported. The message names the part. */
export class ExpressionError extends Error {}
