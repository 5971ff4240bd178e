import { randomBytes } from "node:crypto";
import { posix } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { check, madeOf, mutated, oneOf } from "../support/property.js";
import { streams } from "../support/random-requests.js";
import { serveSite } from "../support/server.js";
import { openSite } from "../support/site.js";

test("no target maps outside its root", async () => {
  const lines =
    "DocumentRoot /r/www\nServerPath /p\nAlias /a /r/a\nAlias /b/ /r/b\nUserDir /r/homes/*/www /r/homes";
  const rewriting =
    "AliasMatch ^/m(.*) /r/a/$1\nRewriteEngine On\nRewriteRule ^/w(.*) /$1\nRewriteRule ^/v(.*) /r/www/$1\nRewriteRule ^/t(.*) /a/$1 [PT]";
  const ask = await openSite(`${lines}\n${rewriting}`);
  const pieces = [
    "/",
    "/",
    ".",
    "..",
    "%2e",
    "%2E",
    "%2f",
    "%25",
    "%00",
    "%",
    "\\",
    "~",
    "a",
    "b",
    "p",
    "m",
    "w",
    "v",
    "t",
    "-x",
    "$&",
    "\xc0\xae",
    ";",
  ];
  const property = fc.property(madeOf(pieces), (rest) => {
    const { filename, refusal } = ask(`/${rest}`);
    if (filename === undefined) return void expect([400, 403, 404]).toContain(refusal.status);
    expect(filename).toMatch(/^\/r\/(www|a|b|homes\/[^/]+)(\/[^\0]*)?$/);
    expect(posix.normalize(filename)).toBe(filename);
  });
  check(property, 10_000);
});

function partsOf({ headers, bytes }) {
  const boundary = /boundary=(.*)/.exec(headers["content-type"])?.[1];
  if (!boundary) return [[headers["content-range"], bytes.toString("latin1")]];
  const parts = bytes.toString("latin1").split(`\r\n--${boundary}`).slice(1, -1);
  return parts.map((part) => /Content-Range: (.*?)\r\n\r\n(.*)/s.exec(part).slice(1));
}

test("a range answer holds exactly the bytes named", async () => {
  const files = { small: randomBytes(1000), large: randomBytes(2 ** 20 + 1000) };
  const client = await (await serveSite("MaxKeepAliveRequests 0", files)).connect();
  const offset = fc.oneof(
    fc.nat(1100),
    fc.nat(1100).map((count) => 2 ** 20 + count),
  );
  const spec = fc.oneof(
    fc.tuple(offset, fc.nat(300)).map(([first, more]) => [first, first + more]),
    fc.tuple(offset, oneOf("")),
    fc.tuple(oneOf(""), offset),
  );
  const property = fc.asyncProperty(
    oneOf("small", "large"),
    fc.array(spec, { minLength: 1, maxLength: 4 }),
    async (name, specs) => {
      const size = files[name].length;
      const named = specs
        .map(([first, last]) =>
          first === ""
            ? [Math.max(0, size - last), size - 1]
            : [first, Math.min(last === "" ? size : last, size - 1)],
        )
        .filter(([first, last]) => first <= last);
      const spans = [];
      for (const [first, last] of named) {
        const [before, end] = spans.at(-1) ?? [];
        const touches = first <= end + 1 && last + 1 >= before;
        if (touches) spans.pop();
        spans.push(touches ? [Math.min(first, before), Math.max(last, end)] : [first, last]);
      }
      const total = spans.reduce((sum, [first, last]) => sum + last - first + 1, 0);
      const answer = await client.get(`/${name}`, { range: `bytes=${specs.map((each) => each.join("-"))}` });
      expect(answer.status).toBe(total === 0 ? 416 : total > size ? 200 : 206);
      if (answer.status === 200) expect(answer.bytes.equals(files[name])).toBe(true);
      if (answer.status !== 206) return;
      expect(partsOf(answer)).toEqual(
        spans.map(([first, last]) => [
          `bytes ${first}-${last}/${size}`,
          files[name].toString("latin1", first, last + 1),
        ]),
      );
    },
  );
  await check(property, 200);
});

test("whatever bytes come, the server answers or closes, and nothing is thrown", async () => {
  const server = await serveSite("CustomLog log combined", { "f.txt": "file", "d/x": "" });
  const property = fc.asyncProperty(mutated(streams), async (text) => {
    const client = await server.connect();
    client.socket.end(text, "latin1");
    expect(`${await client.take(Number.POSITIVE_INFINITY)}`).not.toContain("HTTP/1.1 500");
    expect(server.log()).not.toMatch(/"level":[56]0/);
  });
  await check(property, 500);
  expect(server.log("log")).toMatch(/^([ -~]+\n)+$/);
});
