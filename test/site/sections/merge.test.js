import { expect, test } from "vitest";
import { defaultRules } from "../../../src/config/model/rules/rules.ts";
import { applyLayers } from "../../../src/site/sections/merge.ts";

const layerOf = (n) => ({ env: new Map([[`v${n}`, "1"]]), headers: [n] });

test("a series of layers copies each list and map once, and changes nothing that it was given", () => {
  const layers = [1, 2, 3, 4].map(layerOf);
  const base = applyLayers(defaultRules("2.4"), layers.slice(0, 2));
  const merged = applyLayers(base, layers.slice(2));
  expect([merged.headers, [...merged.env.keys()]]).toEqual([
    [1, 2, 3, 4],
    ["v1", "v2", "v3", "v4"],
  ]);
  expect([base.headers, base.env.size, defaultRules("2.4").env.size]).toEqual([[1, 2], 2, 0]);
  expect(layers).toEqual([1, 2, 3, 4].map(layerOf));
  expect(applyLayers(base, layers.slice(2))).toBe(merged);
});

test("thousands of layers are merged without keeping what lies between", () => {
  const layers = Array.from({ length: 5000 }, (_, n) => layerOf(n));
  const before = process.memoryUsage().heapUsed;
  expect(applyLayers(defaultRules("2.4"), layers).env.size).toBe(5000);
  expect(process.memoryUsage().heapUsed - before).toBeLessThan(100e6);
});
