import { type Bytes, copyOf, toBytes } from "../base/bytes.ts";
import { escapeLog } from "../base/escape.ts";
import type { LogFormat, LogItem, LogLetter } from "../config/model/log-format.ts";
import { essenceOf } from "../http/media-type.ts";
import { findVariable } from "../lang/expression/variables.ts";
import type { RequestContext } from "../site/request/context.ts";
import type { LogEntry, Render } from "./entry.ts";
import { compileTime, millisecondsTaken } from "./time.ts";
import { clientHost, readVariable, responseField, stateIn, statusIn, type Which } from "./variables.ts";

const ENDINGS = { kept: "+", closed: "-", aborted: "X" } as const;

/** Maps the older names in `%{NAME}c` to their variables. */
const TLS_NAMES = new Map([
  ["version", "ssl_protocol"],
  ["cipher", "ssl_cipher"],
]);

function text(value: Bytes | undefined): Bytes {
  return value ? escapeLog(value) : "-";
}

function cookie(context: RequestContext, name: string): Bytes | undefined {
  for (const pair of context.header("cookie")?.split(";") ?? []) {
    const at = pair.indexOf("=");
    if (at > 0 && pair.slice(0, at).trim().toLowerCase() === name) return pair.slice(at + 1).trim();
  }
  return undefined;
}

/** Looks a name up as mod_ssl does: among the server's variables, and then those of TLS and the environment. */
function anyVariable(entry: LogEntry, name: string, which: Which): Bytes | undefined {
  return readVariable(
    entry,
    findVariable(name) ?? { source: "env", name: TLS_NAMES.get(name) ?? name },
    which,
  );
}

function host({ context }: LogEntry, name: string): Bytes {
  const { client, rules } = context;
  if (name && client.peerAddress !== client.address) return client.peerAddress;
  return rules.hostnameLookups ? text(clientHost(context)) : client.address;
}

function port({ context: { server, client } }: LogEntry, name: string): Bytes {
  return `${name === "local" ? client.localPort : name === "remote" ? client.port : server.port}`;
}

function query(entry: LogEntry, _: string, which: Which): Bytes {
  const { query } = stateIn(entry, which);
  if (query === "kept") return escapeLog(entry.context.request.query);
  return query.value === undefined ? "" : `?${escapeLog(query.value)}`;
}

/** Renders `%{NAME}o`. As in Apache, `Content-Type` is logged without its parameters. */
function responseHeader(entry: LogEntry, name: string): Bytes {
  const value = responseField(entry, name);
  return text(name === "content-type" ? value && essenceOf(value) : value);
}

function timeTaken(entry: LogEntry, unit: string): Bytes {
  return `${Math.floor(millisecondsTaken(entry) * (unit === "us" ? 1000 : unit === "ms" ? 1 : 0.001))}`;
}

/** Renders the items that vhostd has no value for: ident names, trailers and the time to the first byte. */
const absent = (): Bytes => "-";

/** Renders each format item, by its letter. `name` is the text in its braces, in lower case. */
const ITEMS: Readonly<
  Record<Exclude<LogLetter, "t">, (entry: LogEntry, name: string, which: Which) => Bytes>
> = {
  a: ({ context: { client } }, name) => (name ? client.peerAddress : client.address),
  A: ({ context }) => context.client.localAddress,
  b: ({ sent }) => (sent > 0 ? `${sent}` : "-"),
  B: ({ sent }) => `${sent}`,
  // Without a name, `%c` is Apache 1.3's spelling of `%X`.
  c: (entry, name, which) => (name ? text(anyVariable(entry, name, which)) : ENDINGS[entry.ending]),
  C: ({ context }, name) => text(cookie(context, name)),
  D: (entry) => timeTaken(entry, "us"),
  e: (entry, name, which) => text(readVariable(entry, { source: "env", name }, which)),
  f: (entry, _, which) => text(stateIn(entry, which).filename),
  h: host,
  H: ({ context }) => `HTTP/${context.request.version}`,
  i: ({ context }, name) => text(context.header(name)),
  I: ({ bytesIn }) => `${bytesIn}`,
  k: ({ earlierRequests }) => `${earlierRequests}`,
  l: absent,
  L: ({ context }, name) => text((name ? context.client : context).logId),
  m: (entry, _, which) => (stateIn(entry, which).isOwnGet ? "GET" : text(entry.context.request.method)),
  n: (entry, name, which) => text(stateIn(entry, which).notes?.get(name)),
  o: responseHeader,
  O: ({ bytesOut }) => `${bytesOut}`,
  p: port,
  // `%{tid}P` is the process ID too: a worker has one thread, and on Linux the first thread has the process's
  // number.
  P: (_, name) => process.pid.toString(name === "hextid" ? 16 : 10),
  q: query,
  r: ({ context }) => text(context.request.line),
  R: (entry, _, which) => text(stateIn(entry, which).handler),
  s: (entry, _, which) => `${statusIn(entry, which)}`,
  S: ({ bytesIn, bytesOut }) => `${bytesIn + bytesOut}`,
  T: timeTaken,
  // The user is the one value from a client that stands outside quotes, where a space would shift the other fields.
  u: ({ context: { user } }) => (user ? escapeLog(toBytes(user)).replaceAll(" ", "\\x20") : "-"),
  U: (entry, _, which) => text(stateIn(entry, which).path),
  v: ({ context }) => context.server.name,
  V: ({ context }) => text(context.origin.name),
  x: (entry, name, which) => text(anyVariable(entry, name, which)),
  X: ({ ending }) => ENDINGS[ending],
  "^FB": absent,
  "^ti": absent,
  "^to": absent,
};

/** Compiles one item into a function, or into text if its value is always the same. */
function compileItem({ letter, name, statuses, isNegated, which }: LogItem): Render | Bytes {
  const item = letter === "t" ? compileTime(name) : ITEMS[letter];
  if (item === absent) return absent();
  const key = name.toLowerCase();
  if (statuses.length === 0) return (entry) => item(entry, key, which);
  return (entry) => (statuses.includes(statusIn(entry, which)) !== isNegated ? item(entry, key, which) : "-");
}

/** Compiles a format into a function that writes one line, with its line feed. Fixed text is joined here, once. */
export function compileFormat(format: Exclude<LogFormat, "json">): Render {
  const start = { text: "" };
  const steps: { readonly render: Render; text: Bytes }[] = [];
  for (const piece of [...format, "\n"]) {
    const compiled = typeof piece === "string" ? piece : compileItem(piece);
    const last = steps.at(-1) ?? start;
    if (typeof compiled === "string") last.text = copyOf(last.text + compiled);
    else steps.push({ render: compiled, text: "" });
  }
  return (entry) => {
    let line = start.text;
    for (const { render, text } of steps) line += render(entry) + text;
    return line;
  };
}
