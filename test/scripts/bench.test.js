import { expect, test } from "vitest";
import { chart } from "../../scripts/bench/chart.js";
import { shortfall, table } from "../../scripts/bench/report.js";
import { ratioOf } from "../../scripts/bench/statistics.js";

const figure = (values, more) => ({
  title: "Case",
  measure: "rate",
  unit: "/s",
  digits: 0,
  values,
  peer: "nginx",
  theirs: values.map(() => 100),
  ...more,
});

test("a ratio's interval is Student's, on the logarithms", () => {
  // The logarithms have the mean 0 and the standard error 1 / sqrt(5), and t is 2.571 for five degrees of freedom.
  const { middle, low, high } = ratioOf([1, -1, 1, -1, 1, -1].map(Math.exp), Array(6).fill(1));
  expect(middle).toBeCloseTo(1);
  expect(Math.log(high)).toBeCloseTo(2.571 / Math.sqrt(5), 1);
  expect(low).toBeCloseTo(1 / high);
});

test.each([
  [[80, 130, 110], "rate", "level"],
  [[120, 121, 122], "rate", "ahead"],
  [[80, 81, 82], "rate", "behind"],
  [[80, 81, 82], "cost", "ahead"],
])("rounds of %j beside 100, as a %s, are %s", (values, measure, verdict) => {
  const figures = [figure(values, { measure })];
  expect(table(figures)).toContain(`| ${verdict}`);
  expect(chart(figures).includes("(level)")).toBe(verdict === "level");
});

test("a figure fails only if its whole interval is beyond its bound", () => {
  expect(shortfall(figure([95, 96, 97], { least: 0.9 }))).toBeUndefined();
  expect(shortfall(figure([70, 85, 100], { least: 0.9 })).isCertain).toBe(false);
  expect(shortfall(figure([80, 81, 82], { least: 0.9 })).isCertain).toBe(true);
  expect(shortfall(figure([120, 121, 122], { most: 1.05 })).isCertain).toBe(true);
  expect(shortfall(figure([80, 81, 82], { peer: undefined, most: 72 })).isCertain).toBe(true);
});
