// The parser of a back end's responses, with `node:http` as its oracle.
import { request } from "node:http";
import { Duplex } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ResponseParser } from "../../src/http/response-parser.ts";
import { HttpError } from "../../src/http/status.ts";
import { check, madeOf, maybe, mutated, oneOf } from "../support/property.js";

const HOP_BY_HOP =
  /^(connection|keep-alive|content-length|transfer-encoding|te|trailer|upgrade|proxy-authenticate)$/i;

/** Node 20.12 reads a body after these if they name one, so it is no oracle for them. */
const BODILESS = [204, 304];

const content = madeOf(["a", "\r\n", "0\r\n\r\n", "\xff", "\0", "HTTP/1.1 200 OK\r\n"], 6);
const field = fc
  .tuple(
    oneOf("X-A", "set-cookie", "ETAG", "a!#_~"),
    oneOf("", " ", "\t "),
    madeOf(["a", " ", ":", ",", "\t", "\xa0", '"'], 5),
  )
  .map(([name, gap, value]) => `${name}:${gap}${value}\r\n`);
const chunk = fc
  .tuple(content, oneOf("", "00"), oneOf("", ";a", ";a=b"))
  .map(
    ([text, zeros, extension]) => text && `${zeros}${text.length.toString(16)}${extension}\r\n${text}\r\n`,
  );
const framed = fc.oneof(
  content.map((text) => `Content-Length: ${text.length}\r\n\r\n${text}`),
  content.map((text) => `\r\n${text}`),
  fc
    .tuple(oneOf("chunked", "Chunked"), fc.array(chunk, { maxLength: 3 }), oneOf("", "X-Sum: 1\r\n"))
    .map(
      ([coding, chunks, trailer]) =>
        `Transfer-Encoding: ${coding}\r\n\r\n${chunks.join("")}0\r\n${trailer}\r\n`,
    ),
);
const responses = fc
  .tuple(
    maybe(oneOf("HTTP/1.1 100 Continue\r\n\r\n", "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n")),
    oneOf("HTTP/1.1 ", "HTTP/1.0 "),
    oneOf("200 OK", "200", "200 ", "404 Not  Found", "599 \xe9"),
    fc.constant("\r\n"),
    fc.array(field, { maxLength: 4 }).map((lines) => lines.join("")),
    maybe(oneOf("Connection: close\r\n", "Connection: Keep-Alive\r\nKeep-Alive: timeout=5\r\n")),
    framed,
  )
  .map((parts) => parts.join(""));
const methods = oneOf("GET", "GET", "HEAD");

/** The response in these pieces, after which the connection closes. Undefined unless it is whole and sound. */
function parse(pieces, method) {
  const parser = new ResponseParser(method);
  let body = "";
  try {
    for (const piece of pieces) {
      parser.push(piece);
      if (parser.readHead()) body += parser.readBody();
    }
  } catch (error) {
    if (error instanceof HttpError) return undefined;
    throw error;
  }
  const { status, reason, fields } = parser.head;
  return parser.hasEnded || parser.endsWithConnection ? { status, reason, fields, body } : undefined;
}

function parseByNode(text, method) {
  return new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: (_, __, done) => done() });
    let received;
    let body = "";
    const asked = request({ method, createConnection: () => socket }, (response) => {
      received = response;
      response.on("data", (bytes) => {
        body += bytes.toString("latin1");
      });
      response.on("error", () => undefined);
    });
    // Bytes after a whole response are an error too, but no part of it.
    const settle = () => {
      if (!received?.complete) return resolve(undefined);
      const { statusCode: status, statusMessage: reason, rawHeaders: raw } = received;
      const fields = raw.flatMap((name, at) =>
        at % 2 || HOP_BY_HOP.test(name) ? [] : [[name, raw[at + 1]]],
      );
      return resolve({ status, reason, fields, body });
    };
    asked.on("error", () => undefined).on("close", () => setImmediate(settle));
    asked.end(() => {
      socket.push(Buffer.from(text, "latin1"));
      socket.push(null);
    });
  });
}

test("a sound response reads as it does in node:http", () =>
  check(
    fc.asyncProperty(responses, methods, async (text, method) => {
      const ours = parse([text], method);
      expect(ours).toBeDefined();
      expect(ours).toEqual(await parseByNode(text, method));
    }),
    400,
  ));

test("a 204 or a 304 ends at its head, whatever that says", () => {
  const property = fc.property(oneOf(...BODILESS), framed, (status, rest) => {
    expect(parse([`HTTP/1.1 ${status} None\r\n${rest}`], "GET")).toMatchObject({ status, body: "" });
  });
  check(property, 50);
});

test("a response that is cut is whole only where node:http finds it so", () =>
  check(
    fc.asyncProperty(responses, fc.nat(30), async (text, lost) => {
      const cut = text.slice(0, Math.max(1, text.length - lost));
      expect(parse([cut], "GET")).toEqual(await parseByNode(cut, "GET"));
    }),
  ));

test("a damaged response that both accept has the same status and body in both", () =>
  check(
    fc.asyncProperty(mutated(responses), methods, async (text, method) => {
      const ours = parse([text], method);
      // What is passed on can never be syntax for the client.
      for (const part of ours ? [ours.reason, ...ours.fields.flat()] : [])
        expect(part).not.toMatch(/[\0\r\n]/);
      const theirs = ours && (await parseByNode(text, method));
      if (theirs && !BODILESS.includes(ours.status))
        expect([ours.status, ours.body]).toEqual([theirs.status, theirs.body]);
    }),
    600,
  ));

test("any split of the same bytes reads the same", () => {
  const property = fc.property(
    fc.oneof(responses, mutated(responses)),
    fc.array(fc.nat(200)),
    (text, offsets) => {
      const cuts = [0, ...offsets.toSorted((a, b) => a - b)];
      const pieces = cuts.map((cut, index) => text.slice(cut, cuts[index + 1]));
      const whole = parse([text], "GET");
      expect([parse(pieces, "GET"), parse(text, "GET")]).toEqual([whole, whole]);
    },
  );
  check(property, 1000);
});
