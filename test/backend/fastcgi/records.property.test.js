import fc from "fast-check";
import { expect, test } from "vitest";
import { HeadParser, ProtocolError } from "../../../src/backend/cgi/head.ts";
import { openingRecords, RecordParser, stdinRecords } from "../../../src/backend/fastcgi/records.ts";
import { END, readPairs, readRecords, record, STDERR, STDOUT } from "../../support/fastcgi.js";
import { check, madeOf, mutated, oneOf } from "../../support/property.js";

const bytes = (maxLength) =>
  fc.uint8Array({ maxLength }).map((array) => Buffer.from(array).toString("latin1"));
const cuts = fc.array(fc.nat(), { maxLength: 12 });

function pieces(text, places) {
  const sorted = [0, ...places.map((place) => place % (text.length + 1)).sort((a, b) => a - b), text.length];
  return sorted.slice(1).map((end, at) => text.slice(sorted[at], end));
}

function parse(chunks) {
  const found = { stdout: "", stderr: "" };
  const add = (stream) => (content) => {
    found[stream] += content;
  };
  const parser = new RecordParser({ stdout: add("stdout"), stderr: add("stderr") });
  try {
    for (const chunk of chunks) parser.feed(chunk);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    return { ...found, isRefused: true };
  }
  return { ...found, hasEnded: parser.hasEnded };
}

const output = fc.array(
  fc.record({
    type: oneOf(STDOUT, STDOUT, STDERR),
    content: fc.oneof(
      { arbitrary: bytes(40), weight: 20 },
      { arbitrary: oneOf("x".repeat(65_535)), weight: 1 },
    ),
    padding: oneOf(0, 0, 1, 7, 255),
  }),
  { maxLength: 6 },
);
const wire = (records) =>
  records.map(({ type, content, padding }) => record(type, content, padding)).join("") + END;

test("both streams come out whole, however the bytes are cut, and nothing after the end is read", () => {
  check(
    fc.property(output, bytes(20), cuts, (records, trailer, places) => {
      const stream = (wanted) =>
        records.flatMap(({ type, content }) => (type === wanted ? content : [])).join("");
      expect(parse(pieces(wire(records) + trailer, places))).toEqual({
        stdout: stream(STDOUT),
        stderr: stream(STDERR),
        hasEnded: true,
      });
    }),
  );
});

test("a response that is cut short has never ended", () => {
  check(
    fc.property(output, fc.nat(), (records, place) => {
      const whole = wire(records);
      expect(parse([whole.slice(0, place % whole.length)]).hasEnded).toBe(false);
    }),
  );
});

test("damaged bytes give one result, whole or cut, and no error but the protocol's", () => {
  check(
    fc.property(mutated(output.map(wire)), cuts, (text, places) => {
      expect(parse(pieces(text, places))).toEqual(parse([text]));
    }),
  );
});

test("variables of any length are read back from each record by itself", () => {
  const value = fc.oneof(
    bytes(10),
    oneOf(127, 128, 30_000, 65_000).map((length) => "v".repeat(length)),
  );
  check(
    fc.property(fc.array(fc.tuple(bytes(200), value), { maxLength: 6 }), (pairs) => {
      const [begin, ...params] = readRecords(openingRecords(new Map(pairs))).records;
      expect(begin).toEqual({ type: 1, content: "\0\x01\0\0\0\0\0\0" });
      expect(params.findIndex(({ content }) => content === "")).toBe(params.length - 1);
      expect(params.flatMap(({ content }) => readPairs(content))).toEqual([...new Map(pairs)]);
    }),
    100,
  );
});

test.each([0, 1, 65_528, 65_529, 200_000])(
  "a chunk of %i bytes never makes the empty record that ends a body",
  (length) => {
    const chunk = Buffer.alloc(length, "abcdefg");
    const contents = readRecords(Buffer.concat(stdinRecords(chunk)).toString("latin1")).records.map(
      ({ content }) => content,
    );
    expect(contents).not.toContain("");
    expect(contents.join("")).toBe(chunk.toString("latin1"));
  },
);

function parseHead(chunks) {
  const parser = new HeadParser();
  let body;
  try {
    for (const chunk of chunks) body = body === undefined ? parser.feed(chunk) : body + chunk;
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    return undefined;
  }
  return { ...parser.head, body };
}

test("a script's headers are read alike however they are cut, and none can break a line", () => {
  const lines = madeOf([
    "Status: 404 Gone\r\n",
    "Status: 101\n",
    "Set-Cookie: a=1\r\n",
    "A:b\n",
    "Content-Length: 3\n",
    "Transfer-Encoding: chunked\n",
    "\r\n",
    "\n",
  ]);
  check(
    fc.property(mutated(lines), cuts, (text, places) => {
      const head = parseHead([text]);
      expect(parseHead(pieces(text, places))).toEqual(head);
      expect(head?.status ?? 200).toBeGreaterThanOrEqual(200);
      for (const [name, value] of head?.fields ?? []) {
        expect(name + value).not.toMatch(/[\0\r\n]/);
        expect(name).not.toMatch(/^(status|content-length|transfer-encoding)$/i);
      }
    }),
  );
});
