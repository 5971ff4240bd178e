import { expect, onTestFinished, test, vi } from "vitest";
import { Counters, Meter, vhostKey } from "../../src/status/counters.ts";
import { metricsText } from "../../src/status/metrics.ts";
import { Monitor } from "../../src/status/monitor.ts";
import { summarize } from "../../src/status/summary.ts";
import { configure, vhost } from "../support/root.js";

const sites = async (...names) =>
  (
    await configure(
      `VhostRules 2.4\nServerName main.test\n${names.map((name) => vhost("*:80", `ServerName ${name}`)).join("")}`,
    )
  ).config;

function watch() {
  const monitor = new Monitor();
  const meter = new Meter({ add: (counts) => monitor.totals.add(counts) });
  const read = (config) => {
    meter.flush();
    return monitor.status(config, []);
  };
  return { monitor, meter, read };
}

test("a response is counted by its class and its time, and a tunnel is not timed", async () => {
  const [config, { meter, read }] = [await sites("a.test"), watch()];
  const counters = new Counters(config, meter);
  for (const [status, milliseconds] of [
    [101, 9e6],
    [200, 1],
    [299, 1.5],
    [304, 0],
    [404, 600],
    [599, 20_000],
  ])
    counters.count(config.vhosts[0], status, 10, 100, milliseconds);
  const status = read(config);
  expect(status.vhosts[1]).toMatchObject({
    name: "a.test",
    addresses: "*:80",
    requests: 6,
    responses: { "1xx": 1, "2xx": 2, "3xx": 1, "4xx": 1, "5xx": 1 },
    bytesIn: 60,
    bytesOut: 600,
    latency: { count: 5, totalMs: 20_602.5, within: [2, 3, 3, 3, 3, 4, 4] },
  });
  expect(`${await metricsText(status)}`).toContain(
    '_seconds_bucket{vhost="a.test",address="*:80",le="0.005"} 3\n',
  );
});

test("a vhost keeps its counts when a reload moves it, and a dropped one's stay in the total", async () => {
  const [before, after, { monitor, meter, read }] = [
    await sites("a.test", "b.test"),
    await sites("b.test"),
    watch(),
  ];
  const [old, next] = [before, after].map((config) => new Counters(config, meter));
  for (const server of before.vhosts) old.count(server, 200, 0, 0, 0);
  read(before);
  monitor.totals.keepOnly(after);
  old.count(before.vhosts[1], 200, 0, 0, 0);
  next.count(after.vhosts[0], 200, 0, 0, 0);
  const { vhosts, total } = read(after);
  expect([vhosts.map(({ name, requests }) => `${name} ${requests}`), total.requests]).toEqual([
    ["main.test 0", "b.test 3"],
    4,
  ]);
});

test("the rate is right from the first seconds, and falls when requests stop", async () => {
  const config = await sites();
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => vi.useRealTimers());
  const { meter, read } = watch();
  const counters = new Counters(config, meter);
  const rates = Array.from({ length: 600 }, () => {
    vi.advanceTimersByTime(200);
    counters.count(config.main, 200, 0, 0, 0);
    return read(config).total.requestsPerSecond;
  });
  for (const rate of [rates[50], rates.at(-1)]) expect(rate).toBeCloseTo(5, 1);
  vi.advanceTimersByTime(600_000);
  expect(read(config).total.requestsPerSecond).toBeLessThan(0.01);
});

test("of many vhosts the busiest are shown, and the rest are counted", async () => {
  const config = await sites(...Array.from({ length: 1050 }, (_, index) => `s${index}.test`));
  const { meter, read } = watch();
  new Counters(config, meter).count(config.vhosts[249], 200, 0, 0, 0);
  const [{ rows, note }] = summarize(read(config)).tables;
  expect([rows.length, rows[0][0].text, note]).toEqual([
    1000,
    "s249.test",
    expect.stringContaining("51 more"),
  ]);
});

test("an IPv6 address has one pair of brackets", async () => {
  const { config } = await configure(`ServerName main.test\n${vhost("[::1]:80", "ServerName a.test")}`);
  expect(vhostKey(config.vhosts[0])).toBe("a.test\n[::1]:80");
});
