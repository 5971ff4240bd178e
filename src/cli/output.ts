import { escapeControls } from "../base/escape.ts";
import { wrap } from "../base/wrap.ts";

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;

export type Colour = keyof typeof CODES;

/** Colours text for a terminal, and escapes its control characters. All of a user's text must go through one. */
export type Paint = (text: string, colour?: Colour) => string;

export function painter(stream: { readonly isTTY?: boolean }, env = process.env): Paint {
  const hasColour = stream.isTTY && !env.NO_COLOR && env.TERM !== "dumb";
  return (text, colour) =>
    hasColour && colour ? `\x1b[${CODES[colour]}m${escapeControls(text)}\x1b[0m` : escapeControls(text);
}

/** Returns the lines of a label with its text wrapped beside it. */
export function labelled(paint: Paint, label: string, text: string, colour: Colour = "dim"): string[] {
  return wrap(paint(text), label).map((line, index) =>
    index === 0 ? paint(label, colour) + line.slice(label.length) : line,
  );
}

export function widest(texts: readonly string[]): number {
  return texts.reduce((most, { length }) => Math.max(most, length), 0);
}

export function print(text: string | readonly string[]): void {
  process.stdout.write(`${typeof text === "string" ? text : text.join("\n")}\n`);
}

export function printError(...lines: string[]): void {
  process.stderr.write(`${lines.join("\n")}\n`);
}

export function printJson(value: object): void {
  print(JSON.stringify(value, null, 2));
}

/** Exits once the output is written. A DNS lookup that has timed out would otherwise keep the process alive. */
export async function finish(status: number): Promise<never> {
  const streams = [process.stdout, process.stderr];
  await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write("", resolve))));
  process.exit(status || process.exitCode);
}
