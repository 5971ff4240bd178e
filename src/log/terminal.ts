import { createRequire } from "node:module";
import { escapeControls } from "../base/escape.ts";
import type { Sink } from "./sink.ts";

/** Shows the error log's JSON records as text. Other lines pass as they are. */
export function readable(sink: Sink): Sink {
  // Loaded here, because most servers have no terminal.
  const { prettyFactory }: typeof import("pino-pretty") = createRequire(import.meta.url)("pino-pretty");
  const prettify = prettyFactory({
    colorize: !process.env.NO_COLOR,
    translateTime: "SYS:HH:MM:ss",
    ignore: "pid,hostname,code,file,line,urls",
    singleLine: true,
    messageFormat: (record, key) => escapeControls(String(record[key])),
  });
  // JSON has escaped the other control codes already.
  const show = (line: string): string => prettify(line.replace(/[\x7f-\x9f]/g, "\ufffd"));
  return {
    ...sink,
    write: (lines) => sink.write(Buffer.from(lines.toString().replace(/^\{.*\n/gm, show))),
  };
}
