import { escapeControls } from "../base/escape.ts";
import { strftime } from "../http/strftime.ts";
import { levelName } from "./logger.ts";
import type { Sink } from "./sink.ts";

const COLOURS: Readonly<Record<string, number>> = { info: 32, warn: 33, error: 31, fatal: 31 };
const DIM = 2;
/** These fields are not shown, since the message says them already or they are the same on every line. */
const HIDDEN = new Set("level time msg pid hostname code file line urls".split(" "));

function paint(text: string, colour = DIM): string {
  return process.env.NO_COLOR ? escapeControls(text) : `\x1b[${colour}m${escapeControls(text)}\x1b[0m`;
}

function show(line: string): string {
  try {
    const record = JSON.parse(line);
    const level = levelName(record.level);
    if (!level) return line;
    const time = strftime("[%T]", new Date(record.time));
    const rest = Object.entries(record).filter(([name]) => !HIDDEN.has(name));
    const fields = rest.length > 0 ? ` ${paint(JSON.stringify(Object.fromEntries(rest)))}` : "";
    return `${time} ${paint(level.toUpperCase(), COLOURS[level])}: ${escapeControls(record.msg)}${fields}\n`;
  } catch {
    return line;
  }
}

/** Shows the error log's JSON records as text. Other lines pass as they are. */
export function readable(sink: Sink): Sink {
  return {
    ...sink,
    write: (lines) => sink.write(Buffer.from(lines.toString().replace(/^\{[^\n]*\n/gm, show))),
  };
}
