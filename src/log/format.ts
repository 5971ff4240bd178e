import { type Bytes, toBytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { escapeLog } from "../base/escape.ts";
import type { LogFormat, LogItem } from "../config/model/log-format.ts";
import { MONTHS, twoDigits } from "../http/dates.ts";
import type { RequestContext } from "../site/context.ts";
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

export function clientHost({ client, rules }: RequestContext): string {
  return (rules.hostnameLookups ? client.identity?.name : undefined) ?? client.address;
}

function text(value: Bytes | undefined): Bytes {
  return value ? escapeLog(value) : "-";
}

function responseField(head: Bytes, name: string): Bytes {
  const lines = head.split("\r\n").filter((line) => line.toLowerCase().startsWith(`${name}: `));
  return lines.map((line) => line.slice(name.length + 2)).join(", ");
}

const ITEMS: Readonly<Record<string, (entry: Entry, name: string) => Bytes>> = {
  h: ({ context }) => (context.rules.hostnameLookups ? text(clientHost(context)) : context.client.address),
  a: ({ context }) => context.client.address,
  l: () => "-",
  // The one field of a client's that stands outside quotes, where a space would shift the others.
  u: ({ context: { user } }) => (user ? escapeLog(toBytes(user)).replaceAll(" ", "\\x20") : "-"),
  t: ({ started }) => timestamp(clock.second - Math.floor((clock.now - started) / 1000)),
  T: (entry) => `${Math.floor(millisecondsTaken(entry) / 1000)}`,
  D: (entry) => `${Math.round(millisecondsTaken(entry) * 1000)}`,
  r: ({ context }) => text(context.request.line),
  m: ({ context }) => text(context.request.method),
  H: ({ context }) => `HTTP/${context.request.version}`,
  q: ({ context }) => escapeLog(context.request.query),
  f: ({ context }) => text(context.filename),
  U: ({ context }) => text(context.path),
  s: ({ status }) => `${status}`,
  b: ({ sent }) => (sent > 0 ? `${sent}` : "-"),
  B: ({ sent }) => `${sent}`,
  v: ({ context }) => context.server.name,
  p: ({ context }) => `${context.server.port}`,
  P: () => `${process.pid}`,
  i: ({ context }, name) => text(context.request.field(name)),
  o: (entry, name) => text(responseField(entry.head(), name)),
  e: ({ context }, name) => text(context.variable(name)),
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
