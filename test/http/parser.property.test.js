import fc from "fast-check";
import { expect, test } from "vitest";
import { formatDate, parseDate } from "../../src/http/dates.ts";
import { check, mutated, oneOf } from "../support/property.js";
import { streams } from "../support/random-requests.js";
import { parse } from "./parse.js";

const bytes = fc.oneof(
  streams,
  mutated(streams),
  fc.uint8Array({ maxLength: 300 }).map((array) => Buffer.from(array).toString("latin1")),
);
const limits = oneOf(
  {},
  { limitRequestLine: 20, limitRequestFieldSize: 26, limitRequestFields: 3, limitRequestBody: 5 },
);

/** `sourceSize` tells of the pieces themselves. */
const meaningOf = (result) => (typeof result === "number" ? result : { ...result, sourceSize: 0 });

test("any split of the same bytes parses the same", () => {
  const property = fc.property(bytes, limits, fc.array(fc.nat(200)), (text, own, offsets) => {
    const cuts = [0, ...offsets.toSorted((a, b) => a - b)];
    const pieces = cuts.map((cut, index) => text.slice(cut, cuts[index + 1]));
    const whole = parse([text], own).map(meaningOf);
    expect(parse(pieces, own).map(meaningOf)).toEqual(whole);
    expect(parse(text, own).map(meaningOf)).toEqual(whole);
  });
  check(property, 3000);
});

test("a request knows the size of all the pieces that its head was cut from", () => {
  const pieces = ["GET /a HTTP/1.0\r\n\r\nGET /b HTTP/1.0\r\n", "X: y\r\n\r\n"];
  const sizes = parse(pieces).map(({ sourceSize }) => sourceSize);
  expect(sizes[0]).toBe(pieces[0].length);
  expect(sizes[1]).toBeGreaterThanOrEqual(pieces.join("").length);
});

test("mutated and random bytes give requests, then at most one error status", () => {
  const property = fc.property(bytes, limits, (text, own) => {
    const results = parse([text], own);
    const requests = results.filter((result) => typeof result !== "number");
    expect([undefined, 400, 413, 414, 417, 431, 501, 505]).toContain(results[requests.length]);
    for (const { line, fields } of requests) expect([line, ...fields].join()).not.toMatch(/[\0\r\n]/);
  });
  check(property, 5000);
});

test("dates are written as JavaScript writes them, and read back", () => {
  const property = fc.property(fc.integer({ min: 0, max: 2 ** 33 }), (seconds) => {
    expect(formatDate(seconds)).toBe(new Date(seconds * 1000).toUTCString());
    expect(parseDate(formatDate(seconds))).toBe(seconds);
  });
  check(property);
});
