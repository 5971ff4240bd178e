import fc from "fast-check";
import { oneOf } from "./property.js";

const LINES = [
  "GET / HTTP/1.1",
  "GET /f.txt?q HTTP/1.0",
  "HEAD /d HTTP/1.1",
  "POST /%41/../f.txt HTTP/1.1",
  "OPTIONS * HTTP/1.1",
  "GET http://main.test/d/ HTTP/1.1",
];
const HEADERS = [
  "Connection: keep-alive",
  "Connection: close",
  "Range: bytes=0-1,-2",
  "If-None-Match: *",
  "Expect: 100-continue",
  "X:  \xe9 ",
];
const ENDINGS = [
  "\r\n",
  "Content-Length: 5\r\n\r\nhello",
  "Transfer-Encoding: chunked\r\n\r\n3;x\r\nabc\r\n3\r\ndef\r\n0\r\nT: 1\r\n\r\n",
];

const request = fc
  .tuple(oneOf(...LINES), fc.subarray(HEADERS, { maxLength: 2 }), oneOf("\r\n", "\n"), oneOf(...ENDINGS))
  .map(([line, headers, end, ending]) => [line, "Host: main.test", ...headers, ending].join(end));

/** One to three sound requests, back to back. */
export const streams = fc.array(request, { minLength: 1, maxLength: 3 }).map((requests) => requests.join(""));
