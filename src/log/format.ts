import { type Bytes, toBytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { escapeLog } from "../base/escape.ts";
import type { LogFormat, LogItem } from "../config/model/log-format.ts";
import { MONTHS, twoDigits } from "../http/dates.ts";
import type { Visit } from "../site/context.ts";
import type { Entry } from "./entry.ts";

type Render = (entry: Entry) => Bytes;

let stampedSecond = 0;
let stamp = "";

/** Local time, in the Common Log Format. */
function timestamp(second: number): string {
  if (second === stampedSecond) return stamp;
  const date = new Date(second * 1000);
  const offset = Math.abs(date.getTimezoneOffset());
  const zone = `${date.getTimezoneOffset() > 0 ? "-" : "+"}${twoDigits(Math.floor(offset / 60))}${twoDigits(offset % 60)}`;
  const time = [date.getHours(), date.getMinutes(), date.getSeconds()].map(twoDigits).join(":");
  stampedSecond = second;
  stamp = `[${twoDigits(date.getDate())}/${MONTHS[date.getMonth()]}/${date.getFullYear()}:${time} ${zone}]`;
  return stamp;
}

export function millisecondsTaken({ started }: Entry): number {
  return performance.now() - started;
}

export function clientHost({ client, rules }: Visit): string {
  return (rules.hostnameLookups ? client.identity?.name : undefined) ?? client.address;
}

function text(value: Bytes | undefined): Bytes {
  return value ? escapeLog(value) : "-";
}

function answerField(head: Bytes, name: string): Bytes {
  const lines = head.split("\r\n").filter((line) => line.toLowerCase().startsWith(`${name}: `));
  return lines.map((line) => line.slice(name.length + 2)).join(", ");
}

const ITEMS: Readonly<Record<string, (entry: Entry, name: string) => Bytes>> = {
  h: ({ visit }) => (visit.rules.hostnameLookups ? text(clientHost(visit)) : visit.client.address),
  a: ({ visit }) => visit.client.address,
  l: () => "-",
  // The one field of a client's that stands outside quotes, where a space would shift the others.
  u: ({ visit: { user } }) => (user ? escapeLog(toBytes(user)).replaceAll(" ", "\\x20") : "-"),
  t: ({ started }) => timestamp(clock.second - Math.floor((clock.now - started) / 1000)),
  T: (entry) => `${Math.floor(millisecondsTaken(entry) / 1000)}`,
  D: (entry) => `${Math.round(millisecondsTaken(entry) * 1000)}`,
  r: ({ visit }) => text(visit.request.line),
  m: ({ visit }) => text(visit.request.method),
  H: ({ visit }) => `HTTP/${visit.request.version}`,
  q: ({ visit }) => escapeLog(visit.request.query),
  f: ({ visit }) => text(visit.filename),
  U: ({ visit }) => text(visit.path),
  s: ({ status }) => `${status}`,
  b: ({ sent }) => (sent > 0 ? `${sent}` : "-"),
  B: ({ sent }) => `${sent}`,
  v: ({ visit }) => visit.server.name,
  p: ({ visit }) => `${visit.server.port}`,
  P: () => `${process.pid}`,
  i: ({ visit }, name) => text(visit.request.field(name)),
  o: (entry, name) => text(answerField(entry.head(), name)),
  e: ({ visit }, name) => text(visit.variable(name)),
};

function compileItem({ letter, name, statuses, isNegated }: LogItem): Render {
  const item = ITEMS[letter];
  if (!item) throw new Error(`%${letter} is read but not written`);
  const key = name.toLowerCase();
  if (statuses.length === 0) return (entry) => item(entry, key);
  return (entry) => (statuses.includes(entry.status) !== isNegated ? item(entry, key) : "-");
}

/** A function that writes one line, with its end. */
export function compileFormat(format: Exclude<LogFormat, "json">): Render {
  const pieces = format.map((piece) => (typeof piece === "string" ? piece : compileItem(piece)));
  return (entry) => {
    let line = "";
    for (const piece of pieces) line += typeof piece === "string" ? piece : piece(entry);
    return `${line}\n`;
  };
}
