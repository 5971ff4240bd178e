// The syntax tree of Apache's expression language. It is plain data, so that it can be sent to a worker.
import type { Subnet } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import type { Pattern } from "../pattern/pattern.ts";
import type { FunctionName } from "./functions.ts";
import type { Comparison } from "./operators.ts";
import type { Table, Variable } from "./variables.ts";

/** A part is a piece of a string whose value depends on the request. */
export type Part = { readonly written?: string } & (
  | Variable
  | { readonly source: "group"; readonly group: number }
  | { readonly source: "function"; readonly name: FunctionName | FileFunction; readonly argument: Text }
  /** A lookup reads a header or a variable whose name is itself computed. */
  | { readonly source: "lookup"; readonly table: Table; readonly argument: Text }
);

export type Text = readonly (Bytes | Part)[];

export type FileFunction = "file" | "filesize";

/** A file test is named by its operator's letter. `F` and `U` make a subrequest. */
export type FileTest = "d" | "e" | "f" | "s" | "l" | "x" | "F" | "U";

export type Expression =
  | { readonly kind: "constant"; readonly value: boolean }
  | { readonly kind: "not"; readonly operand: Expression }
  | { readonly kind: "and" | "or"; readonly operands: readonly Expression[] }
  | { readonly kind: "compare"; readonly operator: Comparison; readonly left: Text; readonly right: Text }
  | { readonly kind: "in"; readonly subject: Text; readonly list: readonly Text[] }
  /** `PeerExtList`: an extension of the client's certificate holds the subject. */
  | { readonly kind: "peer-extension"; readonly subject: Text; readonly oid: Text }
  | { readonly kind: "match"; readonly subject: Text; readonly pattern: Pattern; readonly hasGroups: boolean }
  | { readonly kind: "network"; readonly subject: Text; readonly subnet: Subnet }
  | { readonly kind: "truthy"; readonly subject: Text }
  | { readonly kind: "file"; readonly subject: Text; readonly test: FileTest };

/** Thrown for a syntax error in an expression. */
export class ExpressionError extends Error {
  /** The column of the first wrong character, counted from 1. */
  readonly column: number;

  constructor(message: string, column: number) {
    super(message);
    this.column = column;
  }
}

/** Returns a text's value if it is the same for every request. */
export function literal(text: Text): Bytes | undefined {
  return text.every((part) => typeof part === "string") ? text.join("") : undefined;
}

/** Returns the parts of a text that depend on the request, including those inside arguments. */
export function partsOf(text: Text): Part[] {
  return text.flatMap((part) =>
    typeof part === "string" ? [] : [part, ...("argument" in part ? partsOf(part.argument) : [])],
  );
}

/** Returns all the strings that an expression works on, joined into one text. */
export function textOf(expression: Expression): Text {
  switch (expression.kind) {
    case "constant":
      return [];
    case "not":
      return textOf(expression.operand);
    case "and":
    case "or":
      return expression.operands.flatMap(textOf);
    case "compare":
      return [...expression.left, ...expression.right];
    case "peer-extension":
      return [...expression.subject, ...expression.oid];
    case "in":
      return [...expression.subject, ...expression.list.flat()];
    default:
      return expression.subject;
  }
}
