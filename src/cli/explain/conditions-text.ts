// `explain`'s account of the expressions that were judged.
import { toText } from "../../base/bytes.ts";
import { formatPosition, quote } from "../../config/problem.ts";
import type { ConditionStep } from "../../site/request/context.ts";
import type { Colour } from "../output.ts";

export type Row = readonly [label: string, text: string, colour?: Colour];

export function valueRows(values: ConditionStep["values"]): Row[] {
  return Object.entries(values).map(([written, value]) => [
    "",
    `${toText(written)} is ${quote(toText(value))}`,
  ]);
}

export function conditionRows({ at, directive, text, values, holds, error }: ConditionStep): Row[] {
  const isSection = directive.startsWith("<");
  const label = isSection ? (holds ? "taken" : "not taken") : `${holds}`;
  const line = isSection ? directive.replace(">", text ? ` "${text}">` : ">") : `${directive} "${text}"`;
  return [
    [`  ${label}`, `${formatPosition(at)}  ${line}`, holds ? "green" : "dim"],
    ...valueRows(values),
    ...(error ? [["", `it has no value: ${error}`] as const] : []),
  ];
}
