// Writes the error log as Apache's lines of text, by `ErrorLogFormat`.
import { type Bytes, toBytes } from "../base/bytes.ts";
import { lowerPercent } from "../base/escape.ts";
import type { Server } from "../config/model/config.ts";
import type { ErrorLogFormat, ErrorLogItem } from "../config/model/error-log-format.ts";
import type { LogLevel } from "../config/model/rules/log-level.ts";
import { strftime } from "../http/strftime.ts";
import type { RequestContext } from "../site/request/context.ts";
import type { Layout, LogFields } from "./logger.ts";

/** The key of the field that holds a record's request. It is a symbol, so that JSON leaves it out. */
export const CONTEXT = Symbol("context");

/** Apache's name for each level, and its number. */
const LEVELS: Readonly<Record<LogLevel, readonly [string, number]>> = {
  fatal: ["crit", 2],
  error: ["error", 3],
  warn: ["warn", 4],
  info: ["notice", 5],
  debug: ["debug", 7],
  trace: ["trace1", 8],
};

interface LogRecord {
  readonly server: Server;
  readonly context: RequestContext | undefined;
  readonly fields: LogFields;
  /** The level and the module are undefined in the lines of `ErrorLogFormat connection` and `request`. */
  readonly level: LogLevel | undefined;
  readonly module: string | undefined;
  readonly message: string;
}

const ids = new WeakMap<object, string>();
let lastId = 0;

/** Returns the ID of a request or a connection for `%L`, by which its lines can be found. */
function idOf(subject: object | undefined): string | undefined {
  if (subject && !ids.has(subject))
    ids.set(subject, `${process.pid.toString(36)}-${(++lastId).toString(36)}`);
  return subject && ids.get(subject);
}

function time(argument = ""): Bytes {
  const now = new Date();
  if (argument.startsWith("%")) return toBytes(strftime(argument, now));
  const milliseconds = `.${now.getMilliseconds().toString().padStart(3, "0")}`;
  const fraction = argument.includes("u") ? `${milliseconds}000` : argument.includes("m") ? milliseconds : "";
  const zone = argument.includes("z") ? " %z" : "";
  return strftime(
    argument.includes("c") ? `%F %T${fraction}${zone}` : `%a %b %d %T${fraction} %Y${zone}`,
    now,
  );
}

/**
 * Adds a port to an address. After IPv6, a port of up to four digits is left out: fail2ban would read it as one more
 * group, and ban a neighbour.
 */
function withPort(address: string, port: number): string {
  return address.includes(":") && port < 10_000 ? address : `${address}:${port}`;
}

/** The value of each format item, by its letter. An item that is missing here never has a value. */
const ITEMS: Readonly<
  Record<string, (record: LogRecord, argument: string | undefined) => Bytes | undefined>
> = {
  a({ context, fields }, argument) {
    if (!context) return typeof fields.client === "string" ? withPort(fields.client, 0) : undefined;
    const { client } = context;
    return argument === "c"
      ? withPort(client.peerAddress, client.peerPort)
      : withPort(client.address, client.port);
  },
  A: ({ context }) => context && withPort(context.client.localAddress, context.client.localPort),
  e: ({ context }, name = "") => context?.variable(name.toLowerCase()),
  i: ({ context }, name = "") => context?.header(name.toLowerCase()),
  l: ({ level }) => level && LEVELS[level][0],
  L: ({ context }, argument) => idOf(argument?.toLowerCase() === "c" ? context?.client : context),
  m: ({ module }) => module,
  // A message that began with a bracket could pass for the `[client …]` that this line lacks.
  M: ({ message }) => toBytes(message).replace(/^\[/, "\\x5b"),
  P: () => `${process.pid}`,
  t: (_, argument) => time(argument),
  T: () => `${process.pid}`,
  v: ({ server }) => server.name,
  V: ({ context, server }) => context?.origin.name ?? server.name,
};

/** Escapes a value, so that no text from a client can end the line or steer a terminal. */
function escaped(value: Bytes): Bytes {
  return value.replace(/[^ -~]/g, (byte) => (byte === "\n" ? "\\n" : `\\x${lowerPercent(byte).slice(1)}`));
}

function itemValue({ letter, argument, minLevel }: ErrorLogItem, record: LogRecord): Bytes | undefined {
  if (record.level && LEVELS[record.level][1] < minLevel) return undefined;
  return ITEMS[letter]?.(record, argument) || undefined;
}

/** Writes one line. An item with no value drops its whole field, except for a message that comes later in it. */
function render(format: ErrorLogFormat, record: LogRecord): Bytes {
  let line = "";
  for (const field of format) {
    let text = "";
    let isDropped = false;
    for (const part of field) {
      if (typeof part === "string") {
        if (!isDropped) text += toBytes(part);
      } else if (!isDropped || part.letter === "M") {
        const value = itemValue(part, record) ?? (part.whenEmpty === "hyphen" ? "-" : undefined);
        if (value === undefined && part.whenEmpty === "line" && !record.level) return "";
        isDropped ||= value === undefined;
        text = value === undefined ? "" : text + escaped(value);
      }
    }
    line += text;
  }
  return `${line}\n`;
}

const introduced = new WeakSet<object>();

function isNew(subject: object): boolean {
  return !introduced.has(subject) && Boolean(introduced.add(subject));
}

/**
 * Returns the layout for a server's `ErrorLogFormat`, or undefined if its error log is JSON.
 * A record's own `module` field overrides the one given here.
 */
export function errorLayout(server: Server, module = "core"): Layout | undefined {
  const { errorLogFormat, connectionLogFormats = [], requestLogFormats = [] } = server.settings;
  if (!errorLogFormat) return undefined;
  return (level, fields, message) => {
    const context = fields[CONTEXT] as RequestContext | undefined;
    const cause = fields.err instanceof Error ? `: ${fields.err.stack}` : "";
    const record = { server, context, fields, level: undefined, module: undefined, message: "" };
    const preludes = [
      ...(context && isNew(context.client) ? connectionLogFormats : []),
      ...(context && isNew(context) ? requestLogFormats : []),
    ];
    const own = { ...record, level, module: `${fields.module ?? module}`, message: message + cause };
    return preludes.map((format) => render(format, record)).join("") + render(errorLogFormat, own);
  };
}
