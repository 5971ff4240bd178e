// Parses a type map: a file of records, separated by blank lines, each with the headers that describe one variant.
import type { Bytes } from "../../base/bytes.ts";
import { decodeToUtf8 } from "../../base/decode.ts";
import { parseType } from "./accept.ts";
import type { Variant } from "./qualities.ts";

export interface MapRecord extends Omit<Variant, "size"> {
  /** The size from `Content-Length`, if the record has one. */
  readonly size: number | undefined;
  /** The content itself, where the map holds it. */
  readonly body: Bytes | undefined;
}

/** Returns whether a record names something in the map's own folder. Anything else has to be reached by its URL. */
export function isNeighbour({ name, body }: MapRecord): boolean {
  return body === undefined && !/\/|^\.\.?$/.test(name);
}

export class TypeMapError extends Error {
  readonly line: number;

  constructor(message: string, line: number) {
    super(message);
    this.line = line;
  }
}

/** Returns a map's text. An inline body is sent byte for byte, so only a file with a byte order mark is decoded. */
function textOf(file: Buffer): Bytes {
  const hasMark = /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/.test(file.toString("latin1", 0, 3));
  return (hasMark ? decodeToUtf8(file) : file).toString("latin1");
}

const LINE = /([^\r\n]*)(?:\r\n?|\n|$)/y;

/** Yields each record's headers, keyed by their names in lower case. */
function* recordsIn(text: Bytes): Generator<Map<string, Bytes>> {
  let headers = new Map<string, Bytes>();
  let [at, name] = [0, ""];
  const nextLine = (): Bytes => {
    LINE.lastIndex = at;
    const [whole = "", line = ""] = LINE.exec(text) ?? [];
    at += whole.length;
    return line;
  };
  while (at < text.length) {
    const start = at;
    const fault = (message: string): TypeMapError =>
      new TypeMapError(message, text.slice(0, start).split(/\r\n?|\n/).length);
    const line = nextLine();
    if (line.startsWith("#")) continue;
    if (/^[ \t]*$/.test(line)) {
      yield headers;
      headers = new Map();
    } else if (/^[ \t]/.test(line) && headers.has(name) && name !== "body") {
      headers.set(name, headers.get(name) + line);
    } else {
      const [, written, value] = /^[ \t]*([\w-]+)[ \t]*:[ \t]*([^ \t].*)$/s.exec(line) ?? [];
      if (!written || !value) throw fault('a line must be "Name: value"');
      name = written.toLowerCase();
      headers.set(name, value);
      if (name === "content-length" && !/^\d+(\s|$)/.test(value))
        throw fault("Content-Length must be a number");
      if (name !== "body") continue;
      const end = text.indexOf(value.trimEnd(), at);
      if (end < 0) throw fault("the Body's closing mark is missing");
      headers.set(name, text.slice(at, end));
      at = end;
      nextLine();
    }
  }
  yield headers;
}

/** Returns a map's variants. A record with only a URI, as the first often is, does not count. Throws `TypeMapError`. */
export function parseTypeMap(file: Buffer, ownName: Bytes): MapRecord[] {
  return [...recordsIn(textOf(file))].flatMap((headers) => {
    const value = (name: string): Bytes => headers.get(name)?.replace(/\([^)]*\)?/g, " ") ?? "";
    const words = (name: string): Bytes[] => value(name).match(/[^ \t,;]+/g) ?? [];
    const body = headers.get("body");
    const name = body === undefined ? words("uri")[0] : ownName;
    const isDescribed = ["type", "language", "encoding", "length"].some((each) =>
      headers.has(`content-${each}`),
    );
    if (name === undefined || !isDescribed) return [];
    const [length] = words("content-length");
    return {
      name,
      type: parseType(value("content-type")),
      languages: words("content-language").map((language) => language.toLowerCase()),
      encoding: words("content-encoding")[0]?.toLowerCase(),
      size: body?.length ?? (length === undefined ? undefined : Number(length)),
      body,
    };
  });
}
