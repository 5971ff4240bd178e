import { expect, test, vi } from "vitest";
import { parseDate } from "../../src/http/dates.ts";
import { resolvePath } from "../../src/http/path.ts";
import { parse } from "./parse.js";

const head = (...lines) => `${["GET / HTTP/1.1", "Host: a", ...lines].join("\r\n")}\r\n\r\n`;
const chunked = (body) => head("Transfer-Encoding: chunked") + body;

function expectWholeAndByBytes(text, results, limits) {
  expect(parse([text], limits)).toMatchObject(results);
  expect(parse(text, limits)).toMatchObject(results);
}

test.each([
  [
    "GET /a?b=%zz|{} HTTP/1.9\nHost: A.test:080\n\n",
    { path: "/a", query: "?b=%zz|{}", version: "1.1", host: { name: "A.test", port: 80 } },
  ],
  ["\r\n\nGET /caf\xe9\r\n", { path: "/caf\xe9", version: "0.9" }],
  ["GET http://a.test?x HTTP/1.0\r\n\r\n", { authority: { name: "a.test" }, path: "/", query: "?x" }],
  [
    "GET / HTTP/1.1\r\nHost:\r\nX: \xc3\xa0\r\n\r\n",
    { host: undefined, fields: ["host", "", "x", "\xc3\xa0"] },
  ],
  [`${head("Content-Length: 2", "Content-Length: 02")}hi`, { bodyLength: 2 }],
  [chunked('A ;x="y"\r\n0123456789\r\n000\r\nSum: 1\r\n\r\n'), { bodyLength: "chunked" }],
])("accepts %j", (text, request) => expectWholeAndByBytes(text, [request]));

test.each([
  ["GET  / HTTP/1.1\r\n", 400],
  ["GET / HTTP/1.1 \r\n", 400],
  ["GET / http/1.1\r\n", 400],
  ["GET /\x7f HTTP/1.1\r\n", 400],
  ["HEAD /\r\n", 400],
  ["GET * HTTP/1.1\r\n", 400],
  ["GET http://user@a/ HTTP/1.1\r\n", 400],
  ["\x16\x03\x01", 400],
  ["PRI * HTTP/2.0\r\n", 505],
  ["GET /a#b HTTP/1.1\r\n", 400],
  ["GET /a?b#c HTTP/1.1\r\n", 400],
  ["GET http://a/#c HTTP/1.1\r\n", 400],
  ["GET /#\r\n", 400],
  ["CONNECT /a HTTP/1.1\r\n", 400],
  ["CONNECT http://a/ HTTP/1.1\r\n", 400],
  ["CONNECT a HTTP/1.1\r\n", 400],
  [head("X: a", " folded"), 400],
  [head(": a"), 400],
  [head("Content-Length: +1"), 400],
  [head("Content-Length: 1, 1"), 400],
  [head("Content-Length: 99999999999999999999999"), 413],
  [head("Transfer-Encoding: chunked", "Transfer-Encoding: chunked"), 400],
  [head("Transfer-Encoding: chunked, gzip"), 400],
  [head("Transfer-Encoding: chunked\xa0"), 400],
  [head("Transfer-Encoding: gzip, chunked"), 501],
  ["GET / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n", 400],
  [head("Expect: magic"), 417],
  [chunked("0x1\r\n"), 400],
  [chunked("1\na\r\n"), 400],
  [chunked("1\r\nab"), 400],
  [chunked("1;a\rb\r\n"), 400],
  [chunked("0\r\nno colon\r\n"), 400],
  [chunked("0\r\n\n"), 400],
  [chunked("0\r\nSum: 1\n\r\n"), 400],
  [chunked("100001\r\n"), 413],
])("%j gets %i", (text, status) => expectWholeAndByBytes(text, [status]));

test("of the control bytes, a header or a trailer may hold only the tab", () => {
  for (const code of [...Array(32).keys(), 0x7f]) {
    const line = `X: a${String.fromCharCode(code)}b`;
    const result = code === 9 ? { path: "/" } : 400;
    expectWholeAndByBytes(head(line), [result]);
    expectWholeAndByBytes(chunked(`0\r\n${line}\r\n\r\n`), [result]);
  }
});

test("a limit admits its own size, and refuses one byte more without waiting for the line's end", () => {
  const limits = {
    limitRequestLine: 14,
    limitRequestFieldSize: 8,
    limitRequestFields: 2,
    limitRequestBody: 3,
  };
  expectWholeAndByBytes(head("X: 45678"), [{ path: "/" }], limits);
  expectWholeAndByBytes("GET /a HTTP/1.1", [414], limits);
  expectWholeAndByBytes("GET / HTTP/1.1\r\nX: 456789", [431], limits);
  expectWholeAndByBytes(head("X: 1", "Y: 2"), [431], limits);
  expectWholeAndByBytes(chunked("2\r\nab\r\n2\r\n"), [413], { limitRequestBody: 3 });
});

test("headers, trailers and chunk extensions stop at 64 KiB together", () => {
  const long = `X: ${"a".repeat(8000)}\r\n`;
  expect(parse([`GET / HTTP/1.1\r\n${long.repeat(9)}`])).toEqual([431]);
  expect(parse([chunked(`0\r\n${long.repeat(9)}`)])).toEqual([431]);
  expect(parse([chunked(`1;${long}a\r\n`.repeat(9))])).toEqual([413]);
});

test("a large LimitRequestFieldSize makes room for its header", () => {
  const text = head(`X: ${"a".repeat(100_000)}`);
  expect(parse([text], { limitRequestFieldSize: 131_072 })).toMatchObject([{ path: "/" }]);
});

test("a head that comes byte by byte is searched once, not again from its start", () => {
  const text = head(...Array(8).fill(`X: ${"a".repeat(4000)}`));
  const { indexOf } = String.prototype;
  let searched = 0;
  const spy = vi.spyOn(String.prototype, "indexOf").mockImplementation(function (wanted, from = 0) {
    if (wanted === "\n") searched += this.length - from;
    return indexOf.call(this, wanted, from);
  });
  const results = parse(text);
  spy.mockRestore();
  expect([results.length, searched]).toEqual([1, text.length]);
});

test.each([
  ["/a//b/./c/../d", "/a/b/d"],
  ["/a/b/..", "/a/"],
  ["/%2541+%e9", "/%41+\xe9"],
  ["/a/%2e%2E/.b", "/.b"],
  ["/a/../..", 400],
  ["/%4", 400],
  ["/a%2Fb", 404],
])("the path %s resolves to %s", (path, resolved) => {
  expect(resolvePath(path)).toBe(resolved);
});

test.each([
  ["Thu Jan  1 00:00:01 1970", 1],
  ["Saturday, 01-Jan-00 00:00:00 GMT", 946_684_800],
  ["Mon, 31 Feb 1997 00:00:00 GMT", undefined],
  ["Mon, 01 Foo 1997 00:00:00 GMT", undefined],
  ["2030", undefined],
])("the date %s is %s", (text, seconds) => {
  expect(parseDate(text)).toBe(seconds);
});
