import type { Status } from "../../status/status.ts";
import { type Cell, type StatusTable, summarize } from "../../status/summary.ts";
import { type Colour, type Paint, widest } from "../output.ts";

const COLOURS: Readonly<Record<NonNullable<Cell["tone"]>, Colour>> = {
  good: "green",
  warning: "yellow",
  bad: "red",
};

function tableLines({ columns, firstFigure, rows, note }: StatusTable, paint: Paint): string[] {
  const widths = columns.map((name, at) => widest([name, ...rows.map((row) => row[at]?.text ?? "")]));
  const padded = (text: string, at: number): string => {
    if (at >= firstFigure) return text.padStart(widths[at] ?? 0);
    return at === columns.length - 1 ? text : text.padEnd(widths[at] ?? 0);
  };
  return [
    "",
    paint(columns.map(padded).join("  "), "bold"),
    ...rows.map((row) =>
      row.map(({ text, tone }, at) => paint(padded(text, at), tone && COLOURS[tone])).join("  "),
    ),
    ...(note ? [paint(note, "dim")] : []),
  ];
}

export function statusText(status: Status, paint: Paint): string[] {
  const { headline, facts, errors, tables } = summarize(status);
  const width = widest(facts.map(({ label }) => label)) + 2;
  return [
    paint(headline),
    "",
    ...facts.map(
      ({ label, text, tone }) => paint(label.padEnd(width), "dim") + paint(text, tone && COLOURS[tone]),
    ),
    ...errors.map((error) => " ".repeat(width) + paint(error)),
    ...tables.flatMap((table) => tableLines(table, paint)),
  ];
}
