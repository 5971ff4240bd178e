import { truncateSync } from "node:fs";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { toBytes } from "../../../src/base/bytes.ts";
import { clock } from "../../../src/base/clock.ts";
import { decodeFile } from "../../../src/base/decode.ts";
import { MapFile } from "../../../src/lang/rewrite/map-file.ts";
import { MAX_MAP_SIZE } from "../../../src/lang/rewrite/rule.ts";
import { check, madeOf } from "../../support/property.js";
import { load, makeRoot } from "../../support/root.js";
import { openSite } from "../../support/site.js";

test("a map's index finds what a scan of its lines finds", () => {
  const pieces = ["a", "a", "b", "é", "#", " ", " ", "\t", "\n", "\n", "\r\n", "\r", "\u00a0", "\ufeff"];
  const keys = fc.array(madeOf(["a", "a", "b", "é", " ", "#"], 2), { minLength: 10 });
  const property = fc.property(madeOf(pieces, 60), keys, (text, all) => {
    const file = Buffer.from(text);
    const lines = decodeFile(file)
      .split("\n")
      .map((line) => toBytes(line).match(/[^ \t]+/g) ?? []);
    const scan = (key) => lines.find(([first, value]) => first === key && value && !key.startsWith("#"))?.[1];
    const map = new MapFile(file);
    expect(all.map((key) => map.get(toBytes(key)))).toEqual(all.map((key) => scan(toBytes(key))));
  });
  return check(property, 500);
});

test("an rnd map chooses again for each request", async () => {
  const lines = "RewriteEngine On\nRewriteMap pool rnd:map\nRewriteRule ^/(.*) /${pool:$1} [R]";
  const ask = await openSite(`ServerName main.test\n${lines}`, { files: { map: "x a|b|c" } });
  const tick = vi.spyOn(clock, "tick").mockImplementation(() => undefined);
  onTestFinished(() => tick.mockRestore());
  const chosen = Array.from({ length: 100 }, () => ask("/x").response.field("location").at(-1));
  expect(new Set(chosen)).toEqual(new Set("abc"));
});

test.each([
  [MAX_MAP_SIZE, []],
  [MAX_MAP_SIZE + 1, ["rewrite-map-size"]],
])("a map of %i bytes gives %j", async (size, codes) => {
  const root = makeRoot({ map: "" });
  truncateSync(`${root}/map`, size);
  const { problems } = await load("ServerName main.test\nRewriteMap big txt:map", { root });
  expect(problems.map(({ code }) => code)).toEqual(codes);
});
